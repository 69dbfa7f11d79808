"""Runs regopt and a primal-dual method on one imaging problem."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from . import runner
from .request import Request
from .runs import Run


@dataclass(frozen=True)
class Peer:
    label: str
    name: str  # as `--solvers` takes it
    grid: list[dict[str, float]]  # The best on the tuning seed comes first, to cap the others.


CONDAT_VU = Peer(
    "Condat-Vũ",
    "condat_vu",
    [
        {"step": step, "relaxation": relaxation}
        for step, relaxation in (
            (0.4, 1.6), (0.35, 1.7), (0.35, 1.6), (0.3, 1.7),
            (0.25, 1.8), (0.45, 1.5), (0.5, 1.5), (0.6, 1),
        )
    ],
)  # fmt: skip
# The first step matters little: on the tuning seed, from 0.2 to 10, by 3%.
CHAMBOLLE_POCK = Peer(
    "Chambolle-Pock",
    "chambolle_pock",
    [{"step": 1, "acceleration": gamma} for gamma in (0.6, 0.5, 0.7, 0.35, 0.85, 1)],
)
PEERS = {"deblur": CONDAT_VU, "denoise": CHAMBOLLE_POCK}

SMALL, LARGE = "deblur", "deblur_16x"
OWN_STOP, FIRST_EVALUATIONS = "regopt, own stop", "regopt, first evaluations"

# Four solves have this cap, which keeps the section to about a minute at worst.
CAP_SECONDS = 10
# Several times what either peer needs.
PEER_CAP_EVALUATIONS = 5000
# Enough to span more than one inner solve, and only a few seconds on the large image.
GROWTH_EVALUATIONS = 60


def _optimum(request: Request, instance: runner.Instance) -> Run:
    [run] = runner.native_peer(request.untimed(), "the optimum", "imaging_optimum", instance)
    if not run.solved:
        raise SystemExit(f"No optimum was certified for {instance}.")
    return run


def _peer(request: Request, peer: Peer, instance: runner.Instance, optimum: float) -> Iterator[Run]:
    """Count the evaluations of each setting, up to the fewest so far, and time the best."""

    def solve(asked: Request, label: str, **options: float) -> Run:
        program = f"imaging_{peer.name}"
        [run] = runner.native_peer(asked, label, program, instance, optimum=optimum, **options)
        return run

    chosen, fewest = peer.grid[0], PEER_CAP_EVALUATIONS
    for setting in peer.grid:
        label = ", ".join([peer.label, *(f"{name}={value}" for name, value in setting.items())])
        run = solve(request.untimed(), label, repeat=0, cap_evaluations=fewest, **setting)
        if run.solved and run.evaluations < fewest:
            chosen, fewest = setting, int(run.evaluations)
        yield Run(label, *instance, run.status, evaluations=run.evaluations, residual=run.residual)
    yield solve(replace(request, solvers=()), peer.label, cap_evaluations=fewest, **chosen)


def race(request: Request, instance: runner.Instance) -> Iterator[Run]:
    optimum, peer = _optimum(request, instance), PEERS[instance[0]]
    yield optimum
    options = {"optimum": optimum.objective, "cap_seconds": CAP_SECONDS}
    yield from runner.regopt(request, "regopt", instance, "imaging_regopt", **options)
    yield from runner.regopt(
        request, OWN_STOP, instance, "imaging_regopt", judge=0, repeat=0, **options
    )
    if request.has_solver(peer.name):
        yield from _peer(request, peer, instance, optimum.objective)


def growth(request: Request, seed: int) -> Iterator[Run]:
    """The same number of regopt's evaluations, on the small image and on the large one."""
    options = {"judge": 0, "cap_evaluations": GROWTH_EVALUATIONS}
    for instance in ((SMALL, seed), (LARGE, seed)):
        yield from runner.regopt(request, FIRST_EVALUATIONS, instance, "imaging_regopt", **options)
