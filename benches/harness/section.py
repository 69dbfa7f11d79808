"""What a section of the benchmark supplies. Each module of sections/ defines one, as SECTION."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from matplotlib.figure import Figure

from .request import Request
from .table import Table
from .targets import Target

Record = TypeVar("Record")


class Section(ABC, Generic[Record]):
    """One kind of problem: how it is measured, and how its stored records are reported."""

    suite = "timed"  # `make bench` runs the timed suite, and `make bench-testsets` the other.
    record: type[Record]  # A dataclass whose fields JSON can hold.
    problems: Sequence[str] = ()
    solvers: Sequence[str] = ("regopt",)

    @abstractmethod
    def measure(self, request: Request) -> Iterable[Record]: ...

    @abstractmethod
    def tables(self, records: list[Record]) -> Iterable[Table]:
        """The full tables. Like the targets, they must cope with a partial run."""

    def targets(self, records: list[Record]) -> Iterable[Target]:
        return ()

    def blocks(self, records: list[Record]) -> dict[str, str]:
        """The Markdown for each `<!-- bench:NAME -->` of the page, from a complete run."""
        return {}

    def figures(self, records: list[Record]) -> dict[str, Figure]:
        """The page's plots by the stems of their files, from a complete run."""
        return {}
