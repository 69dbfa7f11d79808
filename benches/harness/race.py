"""Runs regopt and every peer that works through callbacks on one l1 problem."""

from . import catalog, runner
from .request import Request
from .runs import Run

# Each peer's name in the tables, and its program.
NATIVE_PEERS = {"OWL-QN": "owlqn", "L-BFGS-B": "lbfgsb"}
PYTHON_PEERS = {"ROL": "rol", "PANOC": "panoc"}
SOLVERS = ("regopt", *NATIVE_PEERS.values(), *PYTHON_PEERS.values())

# OWL-QN stalls on some problems, so its cap keeps the benchmark short. The others' are not met.
CAP_SECONDS = {"owlqn": 3, "lbfgsb": 10, "regopt": 10}
# Over twice what the best peer needs on any problem. A cap in passes makes these runs repeatable.
CAP_PASSES = 3000


def _affordable(module: str, instance: runner.Instance, pairs: int) -> bool:
    """ROL takes minutes on the vectors of deconvolution, so it runs there only once."""
    if (module, instance[0]) == ("rol", "deconvolution"):
        return (instance[1], pairs) == (1, min(catalog.PEER_PAIRS))
    return True


def run(request: Request, instance: runner.Instance) -> list[Run]:
    runs = runner.regopt(request, "regopt", instance, trace=1, cap_seconds=CAP_SECONDS["regopt"])
    for pairs in catalog.PEER_PAIRS:
        for label, program in NATIVE_PEERS.items():
            if program != "owlqn" or instance[0] not in catalog.BOUNDED:
                options = {"memory": pairs, "trace": 1, "cap_seconds": CAP_SECONDS[program]}
                runs += runner.native_peer(request, label, program, instance, **options)
        for label, module in PYTHON_PEERS.items():
            if not _affordable(module, instance, pairs):
                continue
            runs += runner.python_peer(
                request, label, module, [instance], timed=False, memory=pairs, cap_passes=CAP_PASSES
            )
    return runs
