"""Runs regopt and its peers on one problem whose h is not separable."""

from dataclasses import replace

from . import catalog, runner
from .request import Request
from .runs import Run

SCALABLE = ("multinomial", "sparse_group_lasso", "tv_deblur", "portfolio")
SINGULAR_VALUES = ("completion", "robust_pca")
PROBLEMS = (*SCALABLE, *SINGULAR_VALUES)
TENFOLD = {problem: f"{problem}_10x" for problem in SCALABLE}

OWN_STOP = "regopt, own stop"
CALLBACK_PEERS = ("FISTA", "ROL", "PANOC")
SOLVERS = ("regopt", "fista", "rol", "panoc", "skglm")

# Ten times what FISTA needs on the slowest problem.
CAP_SECONDS = 30
# Several times what the best peer needs. Caps in counts make these runs repeatable.
CAP_PASSES, CAP_PASSES_WITH_SVD = 3000, 300
# ROL asks for hundreds of values of h in a step, and with singular values each is a decomposition.
CAP_H_CALLS, CAP_H_CALLS_WITH_SVD = 200_000, 5000

# Each is (greedy, growth). On the tuning seed, Nesterov's sequence was at its best near 1.1.
FISTA_VARIANTS = ((0, 1.1), (1, 1), (1, 1.05), (1, 1.1), (1, 1.25), (1, 1.5), (1, 2))
# A faster growth backtracks more, and there each failure costs a decomposition.
MAX_GROWTH_WITH_SVD = 1.1


def _optimum(request: Request, instance: runner.Instance) -> float:
    [run] = runner.native_peer(request.untimed(), "The optimum", "structured_optimum", instance)
    if not run.solved:
        raise SystemExit(f"No optimum was found for {instance}.")
    return run.objective


def _fista(request: Request, instance: runner.Instance, optimum: float) -> list[Run]:
    """Count the work of every variant, and time those with the fewest passes or proxes."""

    def solve(asked: Request, variant: tuple[int, float], repeat: int) -> Run:
        options = {"greedy": variant[0], "growth": variant[1], "cap_seconds": CAP_SECONDS}
        [run] = runner.native_peer(
            asked, "FISTA", "structured_fista", instance, optimum=optimum, repeat=repeat, **options
        )
        return run

    variants = list(FISTA_VARIANTS)
    if instance[0] in SINGULAR_VALUES:
        variants = [each for each in variants if each[1] <= MAX_GROWTH_WITH_SVD]
    counted = {each: solve(request.untimed(), each, repeat=0) for each in variants}
    solved = [each for each in variants if counted[each].solved] or variants
    chosen = (
        min(solved, key=lambda each: (counted[each].passes, counted[each].proxes)),
        min(solved, key=lambda each: (counted[each].proxes, counted[each].passes)),
    )
    return [solve(replace(request, solvers=()), each, repeat=1) for each in dict.fromkeys(chosen)]


def _python_peers(request: Request, instance: runner.Instance, optimum: float) -> list[Run]:
    def solve(label: str, timed: bool = False, **options: object) -> list[Run]:
        if not request.has_solver(label.lower()):
            return []
        asked, module = replace(request, solvers=()), f"structured_{label.lower()}"
        return runner.python_peer(
            asked, label, module, [instance], timed, optimum=optimum, **options
        )

    with_svd, first_seed = instance[0] in SINGULAR_VALUES, instance[1] == request.seeds[0]
    caps = {
        "cap_passes": CAP_PASSES_WITH_SVD if with_svd else CAP_PASSES,
        "cap_h_calls": CAP_H_CALLS_WITH_SVD if with_svd else CAP_H_CALLS,
    }
    runs = []
    for pairs in catalog.PEER_PAIRS:
        runs += solve("PANOC", timed=False, memory=pairs, **caps)
        # ROL takes minutes on singular values, so it runs there only once.
        if not with_svd or (first_seed and pairs == max(catalog.PEER_PAIRS)):
            runs += solve("ROL", timed=False, memory=pairs, **caps)
    # skglm compiles its kernels for half a minute in each process.
    if instance[0] == "sparse_group_lasso" and first_seed:
        runs += solve("skglm", timed=True)
    return runs


def run(request: Request, instance: runner.Instance) -> list[Run]:
    optimum = _optimum(request, instance)
    options = {"optimum": optimum, "cap_seconds": CAP_SECONDS}
    runs = runner.regopt(request, "regopt", instance, "structured_regopt", **options)
    if instance[0] in TENFOLD.values():
        return runs
    runs += runner.regopt(request, OWN_STOP, instance, "structured_regopt", judge=0, **options)
    if request.has_solver("fista"):
        runs += _fista(request, instance, optimum)
    return runs + _python_peers(request, instance, optimum)
