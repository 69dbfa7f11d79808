"""A fit of an ODE whose f is NaN where the integration blows up."""

from collections.abc import Iterator

from .. import race, run_table, runner
from ..numbers import listed
from ..request import Request
from ..runs import Run, select
from ..section import Section
from ..table import Table


class Fitzhugh(Section[Run]):
    record = Run
    problems = ("fitzhugh",)
    solvers = race.SOLVERS

    def measure(self, request: Request) -> Iterator[Run]:
        for instance in runner.instances(request, self.problems):
            yield from race.run(request, instance)

    def tables(self, records: list[Run]) -> Iterator[Table]:
        yield run_table.full("FitzHugh-Nagumo, to a relative residual of 1e-6", records)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        def solved(solver: str) -> int:
            return len({run.seed for run in select(records, solver) if run.solved})

        peers = [f"{name} {solved(name)}" for name in (*race.NATIVE_PEERS, *race.PYTHON_PEERS)]
        seeds = len(select(records, "regopt"))
        return {"fitzhugh": f"regopt solves {solved('regopt')} of {seeds} seeds, {listed(peers)}."}


SECTION = Fitzhugh()
