"""Runs the benchmark, or reports stored results."""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from . import catalog, document, machine, report, sections, store
from .request import SEEDS, UNITS, Request
from .section import Section

RESULTS, PARTIAL = catalog.BUILD / "results", catalog.BUILD / "partial"
Sections = dict[str, Section[Any]]


def _add_run_arguments(run: argparse.ArgumentParser, known: Sections) -> None:
    def add_list(name: str, described: str, metavar: str = "NAME", **settings: Any) -> None:
        run.add_argument(name, nargs="+", metavar=metavar, help=described, **settings)

    solvers = list(dict.fromkeys(name for each in known.values() for name in each.solvers))
    suites = sorted({each.suite for each in known.values()})
    run.add_argument("--suite", choices=suites, default="timed", help="unless sections are named")
    add_list("--sections", ", ".join(known), choices=list(known))
    add_list("--problems", "as the tables name them", default=())
    add_list("--solvers", ", ".join(solvers), choices=solvers, default=())
    add_list("--seeds", "of the timed problems", "SEED", type=int, default=SEEDS)
    add_list("--units", "of the test sets; 0 for their own", "SEED", type=int, default=UNITS)
    add_list("--set", "regopt's options", "NAME=VALUE", default=())
    run.add_argument("--tuning", action="store_true", help="leave the held-out problems out")
    run.add_argument(
        "--peers",
        choices=("reuse", "retime", "rerun"),
        default="retime",
        help="reuse all cached results of peers, only the counts (the default), or none",
    )
    run.add_argument("--output", type=Path, help="the directory for the results")


def _parser(known: Sections) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    _add_run_arguments(commands.add_parser("run", help="measure, print and store"), known)
    show = commands.add_parser("show", help="print stored results, and write their tables")
    docs = commands.add_parser("docs", help="write stored results into the documentation")
    docs.add_argument("--directory", type=Path, default=catalog.ROOT / "docs")
    for command in (show, docs):
        command.add_argument("results", nargs="?", type=Path, default=RESULTS, help="a directory")
    return parser


def _run(arguments: argparse.Namespace, known: Sections) -> None:
    request = Request(
        problems=arguments.problems,
        solvers=arguments.solvers,
        seeds=arguments.seeds,
        units=arguments.units,
        options=arguments.set,
        tuning=arguments.tuning,
        peers=arguments.peers,
    )
    names = arguments.sections or [name for name in known if known[name].suite == arguments.suite]
    if unknown := set(request.problems).difference(*(known[name].problems for name in names)):
        sys.exit(f"Not to be selected in {', '.join(names)}: {', '.join(sorted(unknown))}.")
    directory = arguments.output or (RESULTS if request.complete else PARTIAL)
    command, described = shlex.join(["benches/bench", *sys.argv[1:]]), machine.describe()
    measured = []
    for name in names:
        if records := list(known[name].measure(request)):
            each = store.Measurement(
                name, known[name], command, described, request.complete, records
            )
            each.save(directory)
            measured.append(each)
    if not measured:
        sys.exit("Nothing was measured.")
    report.show(measured)
    report.write(store.load(directory, known), directory / "tables.md")
    if any(getattr(r, "status", "") == "failed" for each in measured for r in each.records):
        sys.exit("Some runs failed.")


def main() -> None:
    known = sections.discover()
    arguments = _parser(known).parse_args()
    if arguments.command == "run":
        _run(arguments, known)
    elif not (stored := store.load(arguments.results, known)):
        sys.exit(f"{arguments.results} holds no results; run make bench first.")
    elif arguments.command == "show":
        report.show(stored)
        report.write(stored, arguments.results / "tables.md")
    else:
        document.write(stored, arguments.directory)


if __name__ == "__main__":
    main()
