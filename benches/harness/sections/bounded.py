"""CUTEst's smooth problems with bounds or none, against L-BFGS-B."""

from matplotlib.figure import Figure

from .. import plots
from ..testsets import scores
from ..testsets.attempt import Attempt
from ..testsets.bounded import MAX_EVALUATIONS, BoundedTrial
from ..testsets.section import TestSet, names


class Bounded(TestSet):
    title = "CUTEst"
    trial = BoundedTrial
    peers = ("L-BFGS-B",)

    def blocks(self, records: list[Attempt]) -> dict[str, str]:
        own_units = [attempt for attempt in records if attempt.units == 0]
        return {
            "bounded": self.summary(records).markdown(),
            "overrun": f"{scores.overrun(own_units, 'regopt') - 1:.0%}",
        }

    def figures(self, records: list[Attempt]) -> dict[str, Figure]:
        panels = {}
        for label, part in self.parts(records).items():
            costs = {s: list(scores.costs(part, s).values()) for s in ("regopt", *self.peers)}
            panels[label] = len({attempt.problem for attempt in part}), costs
        return {"data-profile": plots.data_profiles(panels, MAX_EVALUATIONS)}


SECTION = Bounded(names("bounded-tuning"), names("bounded-held-out"))
