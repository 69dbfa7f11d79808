"""Writes stored measurements into docs/performance.md and its figures."""

import re
import sys
from pathlib import Path

from . import plots
from .numbers import listed
from .store import Measurement

# The space inside the markers is kept, so a block can be whole lines or a part of a sentence.
_BLOCK = re.compile(r"(<!-- bench:([\w-]+) -->\s?).*?(\s?<!-- /bench:\2 -->)", re.S)


def write(measurements: list[Measurement], directory: Path) -> None:
    """Replace the blocks and figures that the measurements cover, and leave the others."""
    if partial := [each.name for each in measurements if not each.complete]:
        raise SystemExit(f"The page takes only complete runs, unlike that of {listed(partial)}.")
    path = directory / "performance.md"
    page = path.read_text()
    blocks = {"machine": listed(dict.fromkeys(each.machine for each in measurements))}
    for each in measurements:
        blocks |= each.section.blocks(each.records)
    marked = {match[2] for match in _BLOCK.finditer(page)}
    if unplaced := sorted(blocks.keys() - marked):
        raise SystemExit(f"{path} has no <!-- bench:NAME --> block for {listed(unplaced)}.")
    if kept := sorted(marked - blocks.keys()):
        print(f"Left as they were, for want of results: {listed(kept)}.", file=sys.stderr)

    def replace(match: re.Match[str]) -> str:
        return match[1] + blocks[match[2]] + match[3] if match[2] in blocks else match[0]

    path.write_text(_BLOCK.sub(replace, page))
    for each in measurements:
        for stem, figure in each.section.figures(each.records).items():
            plots.save(figure, directory / "figures" / f"{stem}.svg")
