"""Writes results into the marked blocks of a Markdown page."""

from pathlib import Path

from . import report, targets
from .results import Results


def _with_block(page: str, name: str, body: str) -> str:
    begin, end = f"<!-- bench:{name} -->", f"<!-- /bench:{name} -->"
    block = f"{begin}\n{body}\n{end}"
    if begin not in page:
        return f"{page}\n{block}\n"
    before, _, rest = page.partition(begin)
    if end not in rest:
        raise SystemExit(f"{begin} has no {end}")
    return before + block + rest.partition(end)[2]


def write(results: Results, path: Path) -> None:
    """Replace the blocks that the results cover, and append those that the page lacks."""
    page = path.read_text() if path.exists() else "# Performance\n"
    page = _with_block(page, "machine", f"Measured by `{results.command}` on {results.machine}.")
    for name, table in {"targets": targets.table(results), **report.tables(results)}.items():
        page = _with_block(page, name, table.markdown())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page)
