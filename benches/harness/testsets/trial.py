"""Runs regopt and the peers on one test problem, and caches all that is not regopt's."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import cache
from ..catalog import PEER_PAIRS
from ..request import Request
from .attempt import Attempt

_SHARED_SOURCES = [
    Path(__file__).with_name(f"{name}.py") for name in ("arrays", "attempt", "units")
]


class Trial(ABC):
    """One problem of a test set. A subclass says how each solver runs and is judged."""

    folder: str  # Of the cache.
    peers: Sequence[str]  # As `--solvers` names them.
    sources: Sequence[Path] = ()  # What the peers' results depend on, besides the subclass's file.

    def __init__(self, name: str, request: Request) -> None:
        self.name, self.request = name, request

    @abstractmethod
    def run_regopt(self, units: int) -> Attempt: ...

    @abstractmethod
    def run_peer(self, peer: str, units: int) -> Iterable[Attempt]: ...

    def cached(self, what: str, compute: Callable[[], Any]) -> Any:
        own_file = Path(str(sys.modules[type(self).__module__].__file__))
        stamp = f"{cache.fingerprint(own_file, *_SHARED_SOURCES, *self.sources)} {PEER_PAIRS}"
        refresh = self.request.reruns_peer(timed=False)
        return cache.cached(f"{self.folder}/{self.name}-{what}", stamp, compute, refresh)

    def attempts(self) -> Iterator[Attempt]:
        for units in self.request.units:
            if self.request.has_solver("regopt"):
                yield self.run_regopt(units)
            for peer in filter(self.request.has_solver, self.peers):
                yield from self._peer_attempts(peer, units)

    def _peer_attempts(self, peer: str, units: int) -> list[Attempt]:
        saved = self.cached(f"{peer}-{units}", lambda: [*map(asdict, self.run_peer(peer, units))])
        return [Attempt(**fields) for fields in saved]
