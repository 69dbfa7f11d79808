"""The default preset against `reference`, on the problems that have no other peer."""

from collections.abc import Iterator
from dataclasses import dataclass

from .. import catalog, run_table, runner
from ..numbers import geometric_mean, ratio
from ..request import Request
from ..runs import Run, paired
from ..section import Section
from ..table import Table
from ..targets import Target

# The judge knows only l1 and gradients, so these solves end by their own tests.
OWN_STOP = {"judge": 0, "atol": catalog.TOLERANCE, "rtol": catalog.TOLERANCE, "max_time": 2}
# An objective is as good as another if it is no more than this fraction above it.
OBJECTIVE_SLACK = 1e-4

# Group, then variant: the problems, and the options that both presets get.
VARIANTS: dict[str, dict[str, tuple[tuple[str, ...], dict[str, str]]]] = {
    "ℓ0 and ℓ½": {h: (catalog.HEADLINE, {"regularizer": h}) for h in ("l0", "lhalf")},
    "LM and LMTR": {m: (catalog.LEAST_SQUARES, {"method": m}) for m in ("lm", "lmtr")},
    "exact Hessians": {"exact": (catalog.LINEAR_LEAST_SQUARES, {"hessian": "exact"})},
}


@dataclass(frozen=True)
class Comparison:
    group: str
    runs: int
    capped: int  # Runs of the reference that ran out of time, and so understate the speed.
    speed: float
    lower: int
    higher: int


def _compare(runs: list[Run]) -> Iterator[Comparison]:
    for group, variants in VARIANTS.items():
        pairs = [p for v in variants for p in paired(runs, f"{v}, default", f"{v}, reference")]
        shares = [ours.objective / reference.objective for ours, reference in pairs]
        if pairs:
            yield Comparison(
                group,
                len(pairs),
                capped=sum(reference.status == "max_time" for _, reference in pairs),
                speed=geometric_mean(reference.seconds / ours.seconds for ours, reference in pairs),
                lower=sum(share < 1 - OBJECTIVE_SLACK for share in shares),
                higher=sum(not share <= 1 + OBJECTIVE_SLACK for share in shares),
            )


class Presets(Section[Run]):
    record = Run
    problems = (*catalog.HEADLINE, *catalog.LEAST_SQUARES)

    def measure(self, request: Request) -> Iterator[Run]:
        for variants in VARIANTS.values():
            for variant, (problems, options) in variants.items():
                for instance in runner.instances(request, problems):
                    for preset in ("default", "reference"):
                        label, chosen = f"{variant}, {preset}", {"preset": preset, **options}
                        yield from runner.regopt(
                            request, label, instance, "regopt", **OWN_STOP, **chosen
                        )

    def tables(self, records: list[Run]) -> Iterator[Table]:
        title = "Default and reference presets, each to its own stop"
        yield run_table.full(title, records, every_objective=True)

    def targets(self, records: list[Run]) -> Iterator[Target]:
        for each in _compare(records):
            what = f"less time than the reference preset ({each.capped} of {each.runs} capped)"
            yield Target(f"{what}, {each.group}", each.speed, ">=", 3)
            yield Target(f"runs with a worse objective, {each.group}", each.higher, "<=", 0)

    def blocks(self, records: list[Run]) -> dict[str, str]:
        header = ["with", "runs", "times as fast", "`reference` out of time"]
        header += ["lower objective", "higher objective"]
        rows = [
            [c.group, str(c.runs), ratio(c.speed), str(c.capped), str(c.lower), str(c.higher)]
            for c in _compare(records)
        ]
        return {"presets": Table("", header, rows, text_columns=1).markdown()}


SECTION = Presets()
