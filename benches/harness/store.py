"""Measurements on disk: one file for each section, so that each can be rerun alone."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .section import Section


@dataclass(frozen=True)
class Measurement:
    name: str
    section: Section[Any]
    command: str
    machine: str
    complete: bool
    records: list[Any]

    def save(self, directory: Path) -> None:
        saved = {"command": self.command, "machine": self.machine, "complete": self.complete}
        directory.mkdir(parents=True, exist_ok=True)
        text = json.dumps({**saved, "records": [asdict(record) for record in self.records]})
        (directory / f"{self.name}.json").write_text(text)


def load(directory: Path, sections: dict[str, Section[Any]]) -> list[Measurement]:
    """Those of the sections that the directory holds."""
    found = []
    for name, section in sections.items():
        if (path := directory / f"{name}.json").exists():
            saved = json.loads(path.read_text())
            records = [section.record(**fields) for fields in saved.pop("records")]
            found.append(Measurement(name, section, records=records, **saved))
    return found
