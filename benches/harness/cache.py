"""Keeps what is slow to compute and does not depend on regopt: peers' runs and traced problems."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from .catalog import BUILD, ROOT

DIRECTORY = BUILD / "cache"
REQUIREMENTS = ROOT / "benches" / "requirements.txt"


@cache
def fingerprint(*sources: Path) -> str:
    """A digest of the files that a result depends on, and of the pinned packages."""
    contents = b"".join(source.read_bytes() for source in (REQUIREMENTS, *sources))
    return hashlib.sha256(contents).hexdigest()


def digest(words: list[str]) -> str:
    """A name for a command line, which may itself be too long for a file."""
    return hashlib.sha256(" ".join(words).encode()).hexdigest()


def cached(name: str, stamp: str, compute: Callable[[], Any], refresh: bool = False) -> Any:
    """The JSON value kept under this name and fingerprint, computed first if there is none."""
    path = DIRECTORY / f"{name}.json"
    if not refresh and path.exists():
        entry = json.loads(path.read_text())
        if entry["fingerprint"] == stamp:
            return entry["value"]
    value = compute()
    path.parent.mkdir(parents=True, exist_ok=True)
    # Renaming is atomic, so an interrupted run leaves no half-written entry.
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps({"fingerprint": stamp, "value": value}))
    draft.replace(path)
    return value
