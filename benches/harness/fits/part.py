"""What the parts of the section share."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping

from ..numbers import geometric_mean, number
from ..runs import Run, select
from ..section import Section

# A peer's settings, as options of its driver, by the label of its runs.
Settings = Mapping[str, Mapping[str, object]]


class Part(Section[Run]):
    """A section that sees only its own problems' runs, and gives rows for the page's one table."""

    record = Run

    @abstractmethod
    def rows(self, records: list[Run]) -> Iterable[list[str]]:
        """What is measured, regopt's figure, and the peers'."""


def labelled(peer: str, *choices: Mapping[str, object]) -> Settings:
    return {" ".join([peer, *(f"{k}={v}" for k, v in each.items())]): each for each in choices}


def time_ratio(runs: list[Run], peer: str) -> float:
    """regopt's time over the peer's, in geometric mean over the instances that both solve."""
    theirs = {(run.problem, run.seed): run.seconds for run in select(runs, peer) if run.solved}
    return geometric_mean(
        run.seconds / theirs[run.problem, run.seed]
        for run in select(runs, "regopt")
        if run.solved and (run.problem, run.seed) in theirs
    )


def best_setting(runs: list[Run], settings: Settings) -> str:
    """The one setting, for all the instances, against which regopt's time compares worst."""
    compared = [label for label in settings if time_ratio(runs, label) > 0]
    return max(compared, key=lambda label: time_ratio(runs, label), default=next(iter(settings)))


def mean_time(runs: list[Run], scale: float, unit: str) -> str:
    """A cell of the page, which shows a time only if every run was solved."""
    if not all(run.solved for run in runs):
        return "fails"
    return f"{number(scale * geometric_mean(run.seconds for run in runs))} {unit}"
