"""Which runs each section of the benchmark makes."""

import subprocess
from collections.abc import Callable

from . import catalog
from .runner import Instance, Runner

PEERS = {"OWL-QN": "owlqn", "L-BFGS-B": "lbfgsb"}
PEER_PAIRS = 10
CAP_SECONDS = {"owlqn": 3, "lbfgsb": 10, "regopt": 10}
OWN_STOP = {"judge": 0, "atol": catalog.TOLERANCE, "rtol": catalog.TOLERANCE, "max_time": 2}

# Group, then variant: the problems, and the options that both presets get.
VARIANTS: dict[str, dict[str, tuple[tuple[str, ...], dict[str, str]]]] = {
    "l0 and lhalf": {h: (catalog.HEADLINE, {"regularizer": h}) for h in ("l0", "lhalf")},
    "LM and LMTR": {m: (catalog.LEAST_SQUARES, {"method": m}) for m in ("lm", "lmtr")},
    "exact Hessians": {"exact": (catalog.LINEAR_LEAST_SQUARES, {"hessian": "exact"})},
}


def _race(runner: Runner, section: str, instance: Instance) -> None:
    """regopt, and the native peers with their usual memory and with regopt's."""
    ours = runner.native(
        section, "regopt", "regopt", instance, trace=1, cap_seconds=CAP_SECONDS["regopt"]
    )
    for pairs in dict.fromkeys([PEER_PAIRS, ours.pairs if ours and ours.pairs else PEER_PAIRS]):
        for name, program in PEERS.items():
            if program == "owlqn" and instance[0] in catalog.BOUNDED:
                continue
            label = name if pairs == PEER_PAIRS else f"{name}, {pairs} pairs"
            cap = CAP_SECONDS[program]
            runner.native(section, label, program, instance, memory=pairs, trace=1, cap_seconds=cap)


def headline(runner: Runner) -> None:
    instances = runner.instances(catalog.HEADLINE)
    for instance in instances:
        _race(runner, "headline", instance)
    runner.python("headline", "PANOC", "panoc", instances)
    runner.python("headline", "skglm", "skglm", runner.instances(catalog.WITH_MATRIX))


def matched(runner: Runner) -> None:
    """Time L-BFGS-B and regopt to the residual that L-BFGS-B can reach."""
    for instance in runner.instances(catalog.MATCHED):
        tolerance = catalog.TOLERANCE
        peer = runner.native("matched", "L-BFGS-B", "lbfgsb", instance)
        if peer and not peer.solved and peer.residual < 1:
            # Its time after its best point is not needed for that residual.
            tolerance = peer.residual
            runner.results.runs.remove(peer)
            runner.native("matched", "L-BFGS-B", "lbfgsb", instance, tolerance=tolerance)
        cap = CAP_SECONDS["regopt"]
        runner.native("matched", "regopt", "regopt", instance, tolerance=tolerance, cap_seconds=cap)


def fitzhugh(runner: Runner) -> None:
    instances = runner.instances(["fitzhugh"])
    for instance in instances:
        _race(runner, "fitzhugh", instance)
    runner.python("fitzhugh", "PANOC", "panoc", instances)


def scale(runner: Runner) -> None:
    for problem, seed in runner.instances(["deconvolution_10x"]):
        runner.native("scale", "regopt", "regopt", ("deconvolution", seed), threads=1)
        runner.native("scale", "regopt", "regopt", (problem, seed), threads=1)
        runner.native("scale", "regopt, 2 threads", "regopt", (problem, seed), threads=2)


def presets(runner: Runner) -> None:
    for variants in VARIANTS.values():
        for variant, (problems, options) in variants.items():
            for instance in runner.instances(problems):
                for preset in ("default", "reference"):
                    chosen = {**OWN_STOP, **options, "preset": preset}
                    runner.native("presets", f"{variant}, {preset}", "regopt", instance, **chosen)


def path(runner: Runner) -> None:
    for instance in runner.instances(["logistic_digits"]):
        runner.native("path", "cold", "regopt_path", instance, judge=0)
        runner.native("path", "warm", "regopt_path", instance, judge=0, warm_start=1)


def kernels(runner: Runner) -> None:
    if "regopt" not in runner.solvers or not (catalog.ROOT / "benches" / "kernels.rs").exists():
        return
    command = ["cargo", "bench", "--quiet", "--bench", "kernels"]
    for line in subprocess.check_output(command, cwd=catalog.ROOT, text=True).splitlines():
        try:
            name, bandwidth, fraction = line.split("\t")
            runner.results.kernels.append((name, float(bandwidth), float(fraction)))
        except ValueError:
            continue


SECTIONS: dict[str, Callable[[Runner], None]] = {
    section.__name__: section
    for section in (headline, matched, fitzhugh, scale, presets, path, kernels)
}
