"""Compares decoders on many experiments, and keeps the results in a folder."""

import collections
import pathlib
from collections.abc import Mapping
from typing import Any

import sinter
import stim

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._tools.compare.comparison import Comparison, comparison_of
from sinter_ppbf._tools.compare.entrant import DISCARDED, WRONG, Standing
from sinter_ppbf._tools.compare.figure import figure_of_many, figure_of_one, labels_of
from sinter_ppbf._tools.compare.race import Limits, Race
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.metadata import task_key
from sinter_ppbf._tools.experiment.tasks import strong_ids
from sinter_ppbf._tools.output.files import in_the_way, set_aside
from sinter_ppbf._tools.output.progress import Progress, say
from sinter_ppbf._tools.output.text import lines_of_table, rounded
from sinter_ppbf._tools.report.plot import save_figure
from sinter_ppbf._tools.results.facts import facts_of, read_facts, record_facts, shortfall
from sinter_ppbf._tools.results.stats_file import append_stats, resume

_FILES = (
    "comparison.png",
    "comparison.pdf",
    "disagreements.b8",
    "disagreements.01",
    "disagreements",
)
_MOST_ROWS = 30


def compare_into(
    folder: pathlib.Path,
    experiments: list[Experiment],
    decoders: Mapping[str, Any],
    limits: Limits,
    *,
    is_shown: bool,
) -> None:
    """Each experiment's results are saved as it ends."""
    earlier = [path for name in (Standing.FILE, *_FILES) if (path := folder / name).exists()]
    if earlier and not Standing.is_in(earlier[0]):
        raise in_the_way(earlier[0])
    decoders, is_one = (
        {name: decoder_in(name, decoders) for name in decoders},
        len(experiments) == 1,
    )
    for experiment in experiments:
        experiment.check(decoders)
    folder.mkdir(parents=True, exist_ok=True)  # Before the work, in case it cannot be made.
    saved = resume(folder / "stats.csv") if any(own.metadata for own in experiments) else []
    rows, warnings, remarks = list[Standing](), dict[str, None](), []
    with Progress("Comparing", is_shown, None if is_one else 0) as progress:
        for number, experiment in enumerate(experiments):
            progress.show(done=number / len(experiments))
            books = _Books(folder, experiment, list(decoders), limits.seed, saved)
            race = Race(experiment, decoders, limits, books.counted, progress.show)
            found = comparison_of(race)
            remarks += [] if number else set_aside(earlier)
            rows, warnings = rows + race.standings, warnings | dict.fromkeys(found.warnings)
            Standing.write(folder, rows)
            books.record(race)
            _save_disagreements(folder, found, experiment, is_one)
            if race.is_interrupted:
                break
    print(*([found] if is_one else [*warnings, *_table(rows)]), *remarks, sep="\n", flush=True)
    figure = figure_of_one(found) if is_one else figure_of_many(rows)
    save_figure(figure, folder / "comparison", ("png", "pdf"))
    print(f"{folder} has comparison.csv, its figure, and shots that the decoders disagree on.")
    if race.is_interrupted:
        raise KeyboardInterrupt("These are the results so far.")
    if failed := dict.fromkeys(row.decoder for row in rows if row.problem):
        raise ValueError(f"{' and '.join(failed)} failed, as above. The other results stand.")


class _Books:
    """One experiment's rows in stats.csv, which is only ever added to.

    Shots that can come again, from a seed or a recording, are tallied in `custom_counts` under the
    name of that stream. So a later run adds only those past them.
    """

    def __init__(
        self,
        folder: pathlib.Path,
        experiment: Experiment,
        names: list[str],
        seed: int | None,
        saved: list[sinter.TaskStats],
    ) -> None:
        self._folder, self._metadata, self.counted = folder, experiment.metadata, dict[str, int]()
        self._stream = (
            "recorded" if experiment.recording else None if seed is None else f"seed {seed}"
        )
        self._ids = strong_ids(experiment, names) if experiment.metadata else {}
        self._facts = facts_of(experiment, known := read_facts(folder))
        if warning := shortfall(self._facts.fewest_faults, experiment.metadata.get("d")):
            say(f"In {experiment}, {warning}")
        for stat in saved:
            ids = self._ids.get(name := stat.decoder, ())
            if stat.strong_id in ids:
                self.counted[name] = self.counted.get(name, 0) + stat.custom_counts[self._stream]
            elif ids and task_key(name, stat.json_metadata) == task_key(name, self._metadata):
                if getattr(known.get(stat.strong_id), "circuit", "") == self._facts.circuit:
                    continue
                say(f"stats.csv has other shots of {name} as {experiment}, so gets none here.")
                del self._ids[name]

    def record(self, race: Race) -> None:
        stats = [
            sinter.TaskStats(
                strong_id=self._ids[own.name][0],
                decoder=own.name,
                json_metadata=self._metadata,
                shots=shots,
                errors=int(own.fresh[WRONG]),
                discards=int(own.fresh[DISCARDED]),
                seconds=shots * (own.spent / int(own.counts.sum()) + race.seconds_to_sample),
                custom_counts=collections.Counter({self._stream: shots} if self._stream else {}),
            )
            for own in race.entrants
            if own.name in self._ids and (shots := int(own.fresh.sum())) and not own.problem
        ]
        record_facts(self._folder, {stat.strong_id: self._facts for stat in stats})
        append_stats(self._folder / "stats.csv", stats)


def _save_disagreements(
    folder: pathlib.Path, found: Comparison, experiment: Experiment, is_one: bool
) -> None:
    stem = folder / "disagreements" if is_one else folder / "disagreements" / str(experiment)
    stem.parent.mkdir(exist_ok=True)
    (events, flips), size = found.disagreements, experiment.source.num_observables
    events.tofile(f"{stem}.b8")
    stim.write_shot_data_file(data=flips, path=f"{stem}.01", format="01", num_observables=size)


def _table(rows: list[Standing]) -> list[str]:
    table = [("experiment", "decoder", "shots", "rate", f"÷ {rows[-1].decoder}", "µs a shot")]
    for label, row in zip(labels_of([row.json_metadata for row in rows]), rows, strict=True):
        ratio = "" if row.decoder == rows[-1].decoder else str(row.ratio)
        table.append(
            (label, row.decoder, f"{row.shots:,}", str(row.rate), ratio, rounded(row.batch_us))
        )
    problems = {row.decoder: f"{row.decoder} failed. {row.problem}" for row in rows if row.problem}
    return [*lines_of_table(table, _MOST_ROWS), "Brackets hold 95% intervals.", *problems.values()]
