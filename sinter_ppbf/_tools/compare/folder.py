"""Compares decoders on many experiments, and keeps the results in a folder."""

import functools
import pathlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sinter

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._tools.compare.entrant import Standing
from sinter_ppbf._tools.compare.figure import figure_of_many, figure_of_one
from sinter_ppbf._tools.compare.job import Jobs, Outcome
from sinter_ppbf._tools.compare.race import Limits
from sinter_ppbf._tools.compare.ratio import Pairs
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.folders import Folder
from sinter_ppbf._tools.experiment.metadata import labels_of
from sinter_ppbf._tools.output.files import in_the_way, set_aside
from sinter_ppbf._tools.output.progress import Progress, say
from sinter_ppbf._tools.output.text import lines_of_table, rounded, table_of
from sinter_ppbf._tools.report.plot import save_figure
from sinter_ppbf._tools.report.report import Request, report_sweep
from sinter_ppbf._tools.results.facts import record_facts
from sinter_ppbf._tools.results.stats_file import append_stats, resume
from sinter_ppbf._tools.workers import in_processes

_FILES = (
    "comparison.csv comparison.png comparison.pdf disagreements.b8 disagreements.01 learned.dem"
)
_MOST_ROWS = 30


def compare_into(
    request: Request,
    items: Sequence[Experiment | Folder],
    decoders: Mapping[str, Any],
    limits: Limits,
    *,
    learn: bool,
    adjust: Callable[[Experiment], Experiment],
    processes: int,
) -> None:
    """Each experiment's results are saved as it ends, and stats.csv is only ever added to."""
    folder, are_folders = request.out_dir, isinstance(items[0], Folder)
    earlier = [path for name in _FILES.split() if (path := folder / name).exists()]
    if earlier and not Standing.is_in(earlier[0]):
        raise in_the_way(earlier[0])
    decoders = {name: decoder_in(name, decoders) for name in decoders}
    for item in items:
        if isinstance(item, Experiment):
            item.check(decoders)
        elif folder.resolve().is_relative_to(item.path.resolve()):
            raise ValueError(f"{folder} is among the recorded shots. Choose another --out_dir.")
    folder.mkdir(parents=True, exist_ok=True)  # Before the work, in case it cannot be made.
    jobs = Jobs(
        folder=folder,
        decoders=decoders,
        limits=limits,
        learn=learn,
        adjust=adjust,
        saved=resume(folder / "stats.csv") if any(own.metadata for own in items) else [],
        done=_done(folder) if are_folders else {},
        is_lone=len(items) == 1 and not are_folders,
    )
    earlier += [folder / "disagreements"] * bool(earlier and not are_folders)
    outcomes, is_interrupted = list[Outcome](), False
    try:
        for outcome in _outcomes(jobs, items, processes, not request.quiet):
            if outcome.stats and outcome.facts:
                record_facts(folder, {stat.strong_id: outcome.facts for stat in outcome.stats})
                append_stats(folder / "stats.csv", outcome.stats)
            if not outcomes:  # Only now, since its shots may have been the earlier disagreements.
                say(*set_aside(earlier))
            for name, data in outcome.files.items():
                (path := folder / name).parent.mkdir(exist_ok=True)
                set_aside([path] if path.exists() and path.read_bytes() != data else [])
                path.write_bytes(data)
            outcomes.append(outcome._replace(files={}))
            Standing.write(folder, (row for own in outcomes for row in own.rows))
            if outcome.is_interrupted:
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        is_interrupted = True
    if rows := [row for own in outcomes for row in own.rows]:
        _report(rows, outcomes[0], request, are_folders)
    say(*dict.fromkeys(text for own in outcomes if not own.comparison for text in own.warnings))
    if is_interrupted:
        raise KeyboardInterrupt("These are the results so far.")
    if failed := dict.fromkeys(row.decoder for row in rows if row.problem):
        raise ValueError(f"{' and '.join(failed)} failed, as above. The other results stand.")
    if lost := sum(not own.rows for own in outcomes):
        raise ValueError(f"{lost} of {len(items)} folders are left out, as above. The rest stand.")


def _done(folder: pathlib.Path) -> dict[str, list[Standing]]:
    """The rows of each run that has ended, from any comparison in the folder."""
    tables = (Standing.read(x) for x in sorted(folder.glob("comparison*.csv")) if Standing.is_in(x))
    runs = (sinter.group_by(rows, key=lambda row: row.run).items() for rows in tables)
    return {run: rows for own in runs for run, rows in own if run}


def _outcomes(
    jobs: Jobs, items: Sequence[Experiment | Folder], processes: int, is_shown: bool
) -> Iterator[Outcome]:
    with Progress("Comparing", is_shown, None if len(items) == 1 else 0) as progress:
        calls = [functools.partial(jobs.run, item) for item in items]
        is_here = min(processes, len(items)) == 1
        ends = (
            (call(progress.show) for call in calls) if is_here else in_processes(calls, processes)
        )
        for number, outcome in enumerate(ends, start=1):
            yield outcome
            progress.show(done=number / len(items))


def _report(rows: list[Standing], first: Outcome, request: Request, are_folders: bool) -> None:
    problems = {row.decoder: f"{row.decoder} failed. {row.problem}" for row in rows if row.problem}
    if first.comparison:
        lines = [
            str(first.comparison),
            *(x for x in first.warnings if x not in first.comparison.warnings),
        ]
    else:
        table = _totals(rows) if are_folders else _each(rows)
        lines = [*lines_of_table(table_of(table), _MOST_ROWS), *problems.values()]
    print(*lines, *_lessons(rows), "", sep="\n", flush=True)
    if are_folders and (sound := [row for row in rows if not row.problem]):
        counts = (
            (x.strong_id, x.decoder, x.json_metadata, x.shots, x.errors, x.discards) for x in sound
        )
        report_sweep([sinter.TaskStats(*own) for own in counts], [], request)
    figure = figure_of_one(first.comparison) if first.comparison else figure_of_many(rows)
    save_figure(figure, request.out_dir / "comparison", ("png", "pdf"))
    learned = ", the learned noise" * any(row.unlearned for row in rows)
    print(f"{request.out_dir} has comparison.csv, its figure{learned}, and disagreements.")


def _each(rows: list[Standing]) -> list[dict[str, str]]:
    return [
        {
            "experiment": label,
            "decoder": row.decoder,
            "shots": f"{row.shots:,}",
            "rate (95% interval)": str(row.rate),
            f"÷ {rows[-1].decoder}": "" if row.decoder == rows[-1].decoder else str(row.ratio),
            "µs a shot": rounded(row.batch_us),
        }
        for label, row in zip(labels_of([row.json_metadata for row in rows]), rows, strict=True)
    ]


def _totals(rows: list[Standing]) -> list[dict[str, str]]:
    """By decoder, with the fewest errors first."""
    groups, baseline = sinter.group_by(rows, key=lambda row: row.decoder), rows[-1].decoder
    ratios = {name: _summed([row.pairs for row in own]).ratio() for name, own in groups.items()}
    return [
        {
            "decoder": name,
            "experiments": str(len(groups[name])),
            "errors": f"{sum(row.errors for row in groups[name]):,}",
            f"÷ {baseline} (95% interval)": "" if name == baseline else str(ratios[name]),
        }
        for name in sorted(groups, key=lambda name: ratios[name].best or 0)
    ]


def _summed(pairs: list[Pairs]) -> Pairs:
    return Pairs(*np.sum(pairs, axis=0).tolist())


def _lessons(rows: list[Standing]) -> Iterator[str]:
    taught = (row for row in rows if row.unlearned and not row.problem)
    for name, own in sinter.group_by(taught, key=lambda row: row.unlearned).items():
        ratio = _summed([row.lesson for row in own]).ratio()
        verdict = (
            "helped" if ratio.high < 1 else "hurt" if ratio.low > 1 else "is not shown to help"
        )
        yield f"Learning {verdict} {name}: its errors were {str(ratio) or 'unknown'} times as many."
        known = [row for row in own if row.model_rate.high]
        if errors := sum(row.errors for row in known):
            share = sum((x.model_rate.best or 0) * (x.shots - x.discards) for x in known) / errors
            yield f"The learned model's own samples explain {share:.0%} of its {errors:,} failures."
