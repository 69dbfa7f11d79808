"""The memory bandwidth of the library's vector kernels, from benches/kernels.rs."""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass

from .. import catalog
from ..request import Request
from ..section import Section
from ..table import Table
from ..targets import Target


@dataclass(frozen=True)
class Kernel:
    name: str
    gigabytes_per_second: float
    share_of_triad: float


class Kernels(Section[Kernel]):
    record = Kernel

    def measure(self, request: Request) -> Iterator[Kernel]:
        if request.problems or not request.has_solver("regopt"):
            return
        command = ["cargo", "bench", "--quiet", "--bench", "kernels"]
        for line in subprocess.check_output(command, cwd=catalog.ROOT, text=True).splitlines():
            try:
                name, bandwidth, share = line.split("\t")
                yield Kernel(name, float(bandwidth), float(share))
            except ValueError:  # A heading, or a line of Cargo's.
                continue

    def tables(self, records: list[Kernel]) -> Iterator[Table]:
        rows = [
            [each.name, f"{each.gigabytes_per_second:.1f}", f"{each.share_of_triad:.0%}"]
            for each in records
        ]
        yield Table("Kernels", ["kernel", "GB/s", "of the triad"], rows, text_columns=1)

    def targets(self, records: list[Kernel]) -> Iterator[Target]:
        slowest = min(records, key=lambda kernel: kernel.share_of_triad)
        what = f"slowest kernel over the triad, {slowest.name}"
        yield Target(what, slowest.share_of_triad, ">=", 0.8)


SECTION = Kernels()
