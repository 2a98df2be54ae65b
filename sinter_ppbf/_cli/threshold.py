"""Sweep codes, distances and error rates; write sinter's CSV, plots and fitted thresholds."""

import argparse
import contextlib
import os
import pathlib
from collections.abc import Iterable
from typing import Any

import sinter

from sinter_ppbf._cli import postselection, rare
from sinter_ppbf._cli.decoders import add_decoder_arguments, require_matchable, samplers_of
from sinter_ppbf._cli.grid import FLAGS, Cell, Grid, add_grid_arguments, grid_of
from sinter_ppbf._cli.output import add_plot_arguments, report, request_of
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.collect.cluster import collect_on_cluster
from sinter_ppbf._tools.collect.jobs import completed
from sinter_ppbf._tools.collect.local import collect_here
from sinter_ppbf._tools.collect.scheduler import connect
from sinter_ppbf._tools.experiment.own import own_circuits
from sinter_ppbf._tools.fitting.joining import families_in
from sinter_ppbf._tools.fitting.rows import is_number, rows_of
from sinter_ppbf._tools.output.progress import task_key
from sinter_ppbf._tools.results import estimates
from sinter_ppbf._tools.results.facts import facts_of, read_facts, record_facts
from sinter_ppbf._tools.results.stats_file import resume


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
    postselection.add_arguments(parser)
    rare.add_arguments(parser)
    add_plot_arguments(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--processes", default="auto", metavar="N", help="default: auto, which is one a core")
    add("--scheduler", metavar="ADDRESS", help="collect on this Dask cluster")


def run(args: argparse.Namespace) -> None:
    request_of(args)
    samplers, grid, path = samplers_of(args), _grid(args), args.out_dir / "stats.csv"
    masks = [postselection.mask_of(args, circuit, point) for point, circuit, _ in grid]
    require_matchable(grid, samplers, masks)
    estimator = rare.estimator_of(args, samplers, grid)
    arguments: dict[str, Any] = {
        "tasks": [
            sinter.Task(circuit=circuit, json_metadata=point, postselection_mask=mask)
            for (point, circuit, _), mask in zip(grid, masks, strict=True)
        ],
        "decoders": list(samplers),
        "custom_decoders": samplers,
        "max_shots": require_integer("--max_shots", args.max_shots, 1, 10**18),
        "max_errors": require_integer("--max_errors", args.max_errors, 1, 10**18),
        "save_resume_filepath": path,
    }
    processes, saved = _processes(args.processes), resume(path)
    tasks, ours = _record_tasks(
        args, zip(grid, arguments["tasks"], strict=True), list(samplers), saved
    )
    with connect(args.scheduler) if args.scheduler else contextlib.nullcontext() as client:
        if client is None:
            collect_here(processes, arguments, saved, is_shown=not args.quiet)
        else:
            collect_on_cluster(client=client, print_progress=not args.quiet, **arguments)
        stats = [stat for stat in resume(path) if stat.strong_id in ours]  # As `fit` will see them.
        if estimator is not None:
            errors = {stat.strong_id: stat.errors for stat in stats}
            estimator(tasks, errors=errors, workers=client or processes)

    found = estimates.read_estimates(args.out_dir / estimates.FILE)
    rows = rows_of(stats, (own for own in found.values() if own.strong_id in ours), "d", "p")
    rows.sort(key=lambda row: ours[row.stat.strong_id])
    report(*families_in(rows, read_facts(args.out_dir), per_round=args.per_round), args)
    print(f"The statistics are in {path}")


def _grid(args: argparse.Namespace) -> Grid:
    for flag in FLAGS if args.circuits else ():
        if getattr(args, flag) is not None:
            raise ValueError(f"--{flag} is for our own circuits. Leave it out, or --circuits.")
    grid = [Cell(*own) for own in own_circuits(args.circuits)] if args.circuits else grid_of(args)
    for point, *_ in grid if args.per_round else ():
        if not is_number(rounds := point.get("r", point.get("rounds"))) or not rounds:
            raise ValueError(
                f"The metadata {point} gives no rounds. Use a --noise that has rounds, or put r= "
                "in the circuits' names."
            )
    return grid


def _record_tasks(
    args: argparse.Namespace,
    tasks: Iterable[tuple[Cell, sinter.Task]],
    names: list[str],
    saved: list[sinter.TaskStats],
) -> tuple[dict[str, sinter.Task], dict[str, int]]:
    """Writes tasks.csv. Returns the tasks by `strong_id`, and all this sweep's ids in order.

    The file may hold other sweeps too, or an earlier circuit under the same name. Our own circuits
    never change under their names, but a new Stim may give them new `strong_id`s.
    """
    known, found, current = read_facts(args.out_dir), {}, {}
    earlier = sinter.group_by(saved, key=lambda stat: task_key(stat.decoder, stat.json_metadata))
    for (_, circuit, code), task in tasks:
        facts = facts_of(circuit, mask := task.postselection_mask)
        if code is not None:
            facts = facts._replace(name=code.name, is_distance_a_bound=code.is_distance_a_bound)
        for seen in completed([task], names, sinter.CollectionOptions(max_shots=1)):
            found[seen.strong_id] = found[seen.old_id] = facts
            current[seen.strong_id] = sinter.Task(
                circuit=task.circuit,
                decoder=seen.task.decoder,
                json_metadata=task.json_metadata,
                postselection_mask=mask,
            )
            for stat in earlier.get(task_key(seen.task.decoder, task.json_metadata), []):
                other = known.get(
                    stat.strong_id, None if args.circuits or mask is not None else facts
                )
                if other is not None and other.circuit == facts.circuit:
                    found[stat.strong_id] = facts
    record_facts(args.out_dir, found)
    return current, {strong_id: place for place, strong_id in enumerate(found)}


def _processes(flag: str) -> int:
    if flag != "auto":
        return require_integer("--processes", int(flag) if flag.isdecimal() else flag, 1, 4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
