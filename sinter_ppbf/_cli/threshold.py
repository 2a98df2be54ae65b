"""Sweep codes, distances and error rates; write sinter's CSV, plots and fitted thresholds."""

import argparse
import os
import pathlib
import re
from typing import Any

import sinter

from sinter_ppbf._analysis.results import families_in
from sinter_ppbf._analysis.rows import is_number, row_of
from sinter_ppbf._cli.decoders import add_decoder_arguments, require_matchable, samplers_of
from sinter_ppbf._cli.grid import FLAGS, HYPERGRAPH_CODES, Grid, add_grid_arguments, grid_of
from sinter_ppbf._cli.output import add_plot_arguments, report
from sinter_ppbf._collect.cluster import collect_on_cluster
from sinter_ppbf._collect.facts import facts_of, read_facts, record_facts
from sinter_ppbf._collect.jobs import completed
from sinter_ppbf._collect.progress import Progress, task_key
from sinter_ppbf._collect.scheduler import connect
from sinter_ppbf._collect.stats_file import resume
from sinter_ppbf._read.files import read_circuit_file
from sinter_ppbf._read.numbers import require_integer

_SAVE_SECONDS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_grid_arguments(parser, distances=[13, 17, 21, 25])
    add = parser.add_argument
    add(
        "--circuits",
        nargs="+",
        type=pathlib.Path,
        metavar="FILE",
        help="your own circuits in place of the grid, with names like d=5,p=0.001,r=5.stim",
    )
    add_decoder_arguments(parser)
    add("--max_shots", type=int, default=50_000, metavar="N", help="per point (default: 50000)")
    add("--max_errors", type=int, default=4_000, metavar="N", help="per point (default: 4000)")
    add_plot_arguments(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--processes", default="auto", metavar="N", help="default: auto, which is one a core")
    add("--scheduler", metavar="ADDRESS", help="collect on this Dask cluster")


def run(args: argparse.Namespace) -> None:
    samplers, grid = samplers_of(args), _own_grid(args) if args.circuits else grid_of(args)
    for point, _ in grid if args.per_round else ():
        if not is_number(rounds := point.get("r", point.get("rounds"))) or not rounds:
            raise ValueError(
                f"The metadata {point} gives no rounds. Use a --noise that has rounds, or put r= "
                "in the circuits' names."
            )
    doubtful = [pair for pair in grid if args.circuits or pair[0]["code"] in HYPERGRAPH_CODES]
    require_matchable(doubtful, list(samplers))
    path = args.out_dir / "stats.csv"
    arguments = {
        "tasks": [sinter.Task(circuit=circuit, json_metadata=point) for point, circuit in grid],
        "decoders": list(samplers),
        "custom_decoders": samplers,
        "max_shots": require_integer("--max_shots", args.max_shots, 1, 10**18),
        "max_errors": require_integer("--max_errors", args.max_errors, 1, 10**18),
        "save_resume_filepath": path,
    }
    workers, saved = _processes(args.processes), resume(path)
    ours = _record_tasks(args, arguments["tasks"], list(samplers), saved)
    if args.scheduler is None:
        stats = _collect_here(workers, arguments, saved, is_shown=not args.quiet)
    else:
        with connect(args.scheduler) as client:
            stats = collect_on_cluster(client=client, print_progress=not args.quiet, **arguments)

    rows = [row_of(stat, "d", "p") for stat in stats if stat.strong_id in ours]
    rows.sort(key=lambda row: ours[row.stat.strong_id])
    report(*families_in(rows, read_facts(args.out_dir), per_round=args.per_round), args)
    print(f"The statistics are in {path}")


def _record_tasks(
    args: argparse.Namespace,
    tasks: list[sinter.Task],
    names: list[str],
    saved: list[sinter.TaskStats],
) -> dict[str, int]:
    """Writes tasks.csv. Returns this sweep's `strong_id`s, each with its place in the grid.

    The file may hold other sweeps too, or an earlier circuit under the same name. Our own circuits
    never change under their names, but a new Stim may give them new `strong_id`s.
    """
    known, found = read_facts(args.out_dir), {}
    earlier = sinter.group_by(saved, key=lambda stat: task_key(stat.decoder, stat.json_metadata))
    for task in tasks:
        facts = facts_of(task.circuit)
        for seen in completed([task], names, sinter.CollectionOptions(max_shots=1)):
            found[seen.strong_id] = found[seen.old_id] = facts
            for stat in earlier.get(task_key(seen.task.decoder, task.json_metadata), []):
                if known.get(stat.strong_id, None if args.circuits else facts) == facts:
                    found[stat.strong_id] = facts
    record_facts(args.out_dir, found)
    return {strong_id: place for place, strong_id in enumerate(found)}


def _own_grid(args: argparse.Namespace) -> Grid:
    for flag in FLAGS:
        if getattr(args, flag) is not None:
            raise ValueError(f"--{flag} is for our own circuits. Leave it out, or --circuits.")
    grid, named = [], dict[str, pathlib.Path]()
    for path in {path.resolve(): path for path in args.circuits}.values():
        try:
            point = sinter.comma_separated_key_values(str(path))
        except ValueError:
            point = {}
        if not (is_number(point.get("d")) and is_number(point.get("p"))):
            raise ValueError(
                f"The name of {path} does not give its distance and error rate. Rename it to "
                "key=value pairs that include d and p, like d=5,p=0.001.stim."
            )
        if (other := named.setdefault(task_key("", point), path)) != path:
            raise ValueError(f"{other} and {path} name the same point. Add a key, like basis=X.")
        if not (circuit := read_circuit_file(path)).num_observables:
            raise ValueError(f"{path} has no OBSERVABLE_INCLUDE, so no shot can fail. Add one.")
        grid.append((point, circuit))
    return grid


def _processes(flag: str) -> int:
    if flag != "auto":
        return require_integer("--processes", int(flag) if flag.isdecimal() else flag, 1, 4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _collect_here(
    workers: int, arguments: dict[str, Any], saved: list[sinter.TaskStats], *, is_shown: bool
) -> list[sinter.TaskStats]:
    limits = {
        task_key(name, task.json_metadata): (arguments["max_shots"], arguments["max_errors"])
        for task in arguments["tasks"]
        for name in arguments["decoders"]
    }
    progress = Progress(limits, lambda s: task_key(s.decoder, s.json_metadata), saved, is_shown)
    try:
        with progress:
            return sinter.collect(
                num_workers=workers,
                max_batch_seconds=_SAVE_SECONDS,
                progress_callback=lambda update: progress.add(update.new_stats),
                **arguments,
            )
    except RuntimeError as error:  # Sinter wraps a worker's whole traceback.
        raise ValueError(
            f"A worker failed; what was collected is saved. {_cause_of(error)}"
        ) from error


def _cause_of(error: RuntimeError) -> str:
    """The end of a worker's traceback: where it failed, and its exception."""
    for text in (str(error), str(error.__cause__)):
        if places := list(re.finditer(r'File "(.*)", (line \d+).*\n( {4}.*\n)*', text)):
            path, line, _ = places[-1].groups()
            return f"In {pathlib.Path(path).name}, {line}: {text[places[-1].end() :]}"
    return repr(error.__cause__ or error)
