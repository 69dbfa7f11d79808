"""The constrained problems of Hock and Schittkowski, against Ipopt and SLSQP."""

from ..testsets.attempt import Attempt
from ..testsets.constrained import ConstrainedTrial
from ..testsets.section import TestSet, names


class Constrained(TestSet):
    title = "Hock-Schittkowski"
    trial = ConstrainedTrial
    peers = ("Ipopt", "SLSQP")

    def blocks(self, records: list[Attempt]) -> dict[str, str]:
        return {"constrained": self.summary(records).markdown()}


SECTION = Constrained(names("constrained-tuning"), names("constrained-held-out"))
