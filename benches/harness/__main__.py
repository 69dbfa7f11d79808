"""Runs the benchmark, or shows saved results."""

import argparse
import sys
from pathlib import Path

from . import catalog, document, machine, report, targets
from .results import Results
from .runner import Runner
from .sections import SECTIONS

SOLVERS = ("regopt", "owlqn", "lbfgsb", "panoc", "skglm")
FULL_RESULTS, PARTIAL_RESULTS = catalog.BUILD / "results.json", catalog.BUILD / "partial.json"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="measure, print and save")
    lists = {"sections": tuple(SECTIONS), "problems": catalog.PROBLEMS, "solvers": SOLVERS}
    for name, choices in lists.items():
        described = ", ".join(choices)
        run.add_argument(
            f"--{name}", nargs="+", choices=choices, default=choices, metavar="NAME", help=described
        )
    run.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    run.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE", help="regopt's options")
    run.add_argument("--output", type=Path, help="where to save the results")
    show = commands.add_parser("show", help="print saved results")
    docs = commands.add_parser("docs", help="write saved results into the documentation")
    docs.add_argument("--directory", type=Path, default=catalog.ROOT / "docs")
    for command in (show, docs):
        command.add_argument("results", nargs="?", type=Path, default=FULL_RESULTS)
    return parser


def _runner(arguments: argparse.Namespace, results: Results) -> Runner:
    problems, solvers = [], list(arguments.solvers)
    for problem in arguments.problems:
        if reason := catalog.missing_data(problem):
            print(f"Skipping {problem}: {reason}.", file=sys.stderr)
        else:
            problems.append(problem)
    if "regopt" in solvers and not (catalog.BUILD / "regopt").exists():
        print("Skipping regopt: its driver is not built; run make bench.", file=sys.stderr)
        solvers.remove("regopt")
    return Runner(results, problems, arguments.seeds, solvers, arguments.set)


def _measure(arguments: argparse.Namespace) -> Results:
    selection = " ".join(sys.argv[2:])
    command = f"benches/bench run {selection}" if selection else "make bench"
    results = Results(command, machine.describe())
    runner = _runner(arguments, results)
    for section in arguments.sections:
        if section == "kernels" and arguments.problems != catalog.PROBLEMS:
            continue
        SECTIONS[section](runner)
        results.save(arguments.output or (PARTIAL_RESULTS if selection else FULL_RESULTS))
    return results


def _print(results: Results) -> None:
    for table in (*report.tables(results).values(), targets.table(results)):
        if table.rows:
            print(f"\n{table.plain()}")


def main() -> None:
    arguments = _parser().parse_args()
    if arguments.command == "run":
        results = _measure(arguments)
        _print(results)
        if any(run.status == "failed" for run in results.runs):
            sys.exit("Some runs failed.")
    elif not arguments.results.exists():
        sys.exit(f"{arguments.results} is absent; run make bench first.")
    elif arguments.command == "show":
        _print(Results.load(arguments.results))
    else:
        from . import plots  # matplotlib is slow to import

        results = Results.load(arguments.results)
        document.write(results, arguments.directory / "performance.md")
        plots.write(results, arguments.directory / "figures")


if __name__ == "__main__":
    main()
