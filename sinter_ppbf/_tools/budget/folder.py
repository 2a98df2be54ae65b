"""The budgets of many experiments: budget.csv, and each source's share of 1/Λ."""

import dataclasses
import functools
import math
import pathlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import sinter

from sinter_ppbf import __version__
from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._tools.budget.budget import ErrorBudget, Wanted, budget_of, sources_of
from sinter_ppbf._tools.budget.figures import Bars, figure_of_bars, figure_of_maps
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.metadata import (
    OF_MATRICES,
    is_number,
    labels_of,
    rounds_in,
    task_key,
)
from sinter_ppbf._tools.intervals import UNKNOWN, Interval, per_round
from sinter_ppbf._tools.output.files import in_the_way, set_aside
from sinter_ppbf._tools.output.progress import counted, say
from sinter_ppbf._tools.output.records import Record
from sinter_ppbf._tools.report.plot import save_figure
from sinter_ppbf._tools.workers import in_processes

_MOST_LINES, _PANELS = 32, 12
_OF_SIZE = ("d", "r", "rounds", "q", "qubits", *OF_MATRICES)


@dataclasses.dataclass(frozen=True, kw_only=True)
class BudgetRow(Record):
    FILE = "budget.csv"

    json_metadata: Any
    decoder: str
    source: str = ""
    sensitivity: Interval = UNKNOWN
    share: float | None = None
    rate: Interval
    problem: str | None
    lambda_slope: Interval = UNKNOWN  # d log(1/Λ) / d log(its noise), across the row's family,
    lambda_share: float | None = None  # and its share of the sum of those.
    version: str = __version__


def budgets_into(
    folder: pathlib.Path,
    experiments: list[Experiment],
    decoders: Mapping[str, Any],
    wanted: Wanted,
    processes: int,
    is_shown: bool,
) -> None:
    """Each is saved as it ends."""
    earlier = [x for x in sorted(folder.glob("budget*.*")) if "earlier" not in x.stem]
    earlier = [x for x in earlier if x.suffix in (".csv", ".png", ".pdf")]
    if earlier and not BudgetRow.is_in(folder / BudgetRow.FILE):
        raise in_the_way(earlier[0])
    decoders = {name: decoder_in(name, decoders) for name in decoders}
    for experiment in experiments:
        experiment.check(decoders)
        sources_of(experiment, wanted.by)
    folder.mkdir(parents=True, exist_ok=True)
    jobs = [(experiment, name) for experiment in experiments for name in decoders]
    options = wanted, max(processes // len(jobs), 1), is_shown and len(jobs) == 1
    calls = [
        functools.partial(_job, n, own, decoders[x], *options) for n, (own, x) in enumerate(jobs)
    ]
    ends = (
        (x() for x in calls) if min(processes, len(jobs)) == 1 else in_processes(calls, processes)
    )
    found: dict[int, ErrorBudget] = {}
    try:
        for _ in counted(calls, "Probing", is_shown and len(jobs) > 1):
            found = dict(sorted([*found.items(), next(ends)]))
            say(*set_aside(earlier if len(found) == 1 else []))
            done = [(*jobs[number], budget) for number, budget in found.items()]
            BudgetRow.write(folder, rows := _rows(done, wanted.by))
    finally:
        ends.close()
        if found:
            _report(folder, done, rows, wanted.by)


def _job(number: int, *arguments: Any) -> tuple[int, ErrorBudget]:
    return number, budget_of(*arguments)


_Done = list[tuple[Experiment, str, ErrorBudget]]


def _family(metadata: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if key not in _OF_SIZE}


def _rows(done: _Done, by: str) -> list[BudgetRow]:
    rows = []
    for family in sinter.group_by(
        done, key=lambda x: task_key(x[1], _family(x[0].metadata))
    ).values():
        slopes = {} if by == "qubit" else _lambda_slopes(family)
        total, doubt = (
            sum(x.best for x in slopes.values()),
            math.hypot(*(x.high - x.best for x in slopes.values())),
        )
        for experiment, name, budget in family:
            rate = Interval(budget.rate, *budget.interval or ())
            row = BudgetRow(
                json_metadata=experiment.metadata, decoder=name, rate=rate, problem=budget.problem
            )
            rows += [
                dataclasses.replace(
                    row,
                    source=own["source"],
                    sensitivity=Interval(
                        *(own[f"sensitivity{end}"] for end in ("", "_low", "_high"))
                    ),
                    share=own["share"],
                    lambda_slope=slope,
                    lambda_share=slope.best / total if slopes and total > doubt else None,
                )
                for own in budget.rows
                for slope in [slopes.get(own["source"], UNKNOWN)]
            ] or [row]
    return rows


def _lambda_slopes(family: _Done) -> dict[str, Interval]:
    """By how much each sensitivity per round grows with two of distance, within either parity."""
    sound = [
        (x, own)
        for x, _, own in family
        if own.rows and not own.problem and is_number(x.metadata.get("d"))
    ]
    d = np.array([experiment.metadata["d"] for experiment, _ in sound], float)
    steps = np.array([own - d[(d - own) % 2 == 0].mean() for own in d])
    if not steps.any() or len({*d}) < len(d) or len({x.metadata.get("k") for x, _ in sound}) > 1:
        return {}
    bests, variances = dict[str, float](), dict[str, float]()
    for (experiment, budget), weight in zip(sound, 2 * steps / (steps**2).sum(), strict=True):
        keys, rate = experiment.metadata, budget.rate or 0
        sizes = (
            rounds_in(keys.get("r", keys.get("rounds")), keys["d"]) or 1,
            experiment.source.num_observables,
        )
        if rate > 0.9 * (1 - 0.5 ** sizes[1]):  # Saturated.
            return {}
        weight *= math.log(per_round(rate, *sizes) / per_round(0.999 * rate, *sizes)) / -math.log(
            0.999
        )
        for row in budget.rows:
            name, margin = row["source"], row["sensitivity_high"] - row["sensitivity"]
            bests[name] = bests.get(name, 0) + weight * row["sensitivity"]
            variances[name] = variances.get(name, 0) + (weight * margin) ** 2
    return {
        k: Interval(x, x - variances[k] ** 0.5, x + variances[k] ** 0.5) for k, x in bests.items()
    }


def _report(folder: pathlib.Path, done: _Done, rows: list[BudgetRow], by: str) -> None:
    labels, panels, lines = labels_of([own.metadata for own, *_ in done]), [], []
    for label, (experiment, name, budget) in zip(labels, done, strict=True):
        own = [x for x in rows if x.json_metadata is experiment.metadata and x.decoder == name]
        title = f"{name} on {label}" if label else name
        lines += [f"{title}:", *budget._lines(max(_MOST_LINES // len(done) - 5, 5)), ""]
        bars = {row.source: row.sensitivity for row in own if row.source}
        panels.append(Bars(title + " (has a problem)" * bool(budget.problem), bars, experiment))
    shared = (row for row in rows if row.lambda_share is not None)
    families = sinter.group_by(shared, key=lambda x: task_key(x.decoder, _family(x.json_metadata)))
    names, firsts = labels_of([_family(own[0].json_metadata) for own in families.values()]), []
    for label, own in zip(names, families.values(), strict=True):
        title = f"1/Λ of {own[0].decoder} {label}".strip()
        shares = {x.source: f"{x.source} {x.lambda_share:.0%}" for x in own}
        firsts.append(f"{title}: {', '.join(shares.values())}.")
        panels.append(Bars(title, {x.source: x.lambda_slope for x in own}, None))
    firsts += ["Those are shares of d log(1/Λ) / d log(noise), at the noise as it is.", ""] * bool(
        firsts
    )
    lines = firsts + lines
    print(*lines[: _MOST_LINES + 4], *["…"] * (len(lines) > _MOST_LINES + 4), sep="\n", flush=True)
    for first in range(0, len(panels), _PANELS):
        page, suffix = panels[first : first + _PANELS], f"-{first // _PANELS + 1}" * bool(first)
        save_figure(figure_of_bars(page), folder / f"budget{suffix}", ("png", "pdf"))
        if by == "qubit" and (figure := figure_of_maps(page)):
            save_figure(figure, folder / f"budget-map{suffix}", ("png", "pdf"))
        elif by == "qubit":
            say("There is no map, since the qubits have no coordinates. Add QUBIT_COORDS.")
    print(f"Intervals are of 95%. {folder} has all the rows in budget.csv, and their figures.")
