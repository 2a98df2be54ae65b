"""One experiment of many, from its files to what is kept of it. It may run in another process."""

import collections
import dataclasses
import hashlib
import pathlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sinter

from sinter_ppbf import __version__
from sinter_ppbf._tools.circuits.channels import with_uniform_noise
from sinter_ppbf._tools.compare.by_shot import Learned, Lesson, Stored
from sinter_ppbf._tools.compare.comparison import Comparison, comparison_of
from sinter_ppbf._tools.compare.entrant import DISCARDED, WRONG, Standing
from sinter_ppbf._tools.compare.race import Limits, Race
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.folders import Folder
from sinter_ppbf._tools.experiment.metadata import task_key
from sinter_ppbf._tools.experiment.tasks import strong_ids
from sinter_ppbf._tools.learning.learner import UNIFORM, Learner
from sinter_ppbf._tools.results.facts import Facts, facts_of, read_facts, shortfall

_MODEL_ERRORS = 1000  # The most that are sampled from a learned model.


class Outcome(NamedTuple):
    rows: list[Standing]
    warnings: list[str]
    stats: list[sinter.TaskStats] = []  # noqa: RUF012  # Of the shots that stats.csv lacks.
    facts: Facts | None = None
    files: dict[str, bytes] = {}  # noqa: RUF012
    comparison: Comparison | None = None  # Of a lone experiment.
    is_interrupted: bool = False


@dataclasses.dataclass(frozen=True, kw_only=True)
class Jobs:
    """What the experiments of one command share."""

    folder: pathlib.Path
    decoders: dict[str, Any]
    limits: Limits
    learn: bool
    adjust: Callable[[Experiment], Experiment]  # For a folder's, once it is read.
    saved: list[sinter.TaskStats]
    done: dict[str, list[Standing]]  # Earlier rows on recorded shots, by their `run`.
    is_lone: bool

    def run(
        self, item: Experiment | Folder, show: Callable[[str], None] = lambda _: None
    ) -> Outcome:
        if isinstance(item, Experiment):
            return self._run(item, show)
        try:
            (experiment := self.adjust(item.experiment())).check(self.decoders)
            return self._run(experiment, show)
        except (ValueError, OSError) as error:
            return Outcome([], [f"{item} is left out. {' '.join(str(error).split())}"])

    def _run(self, experiment: Experiment, show: Callable[[str], None]) -> Outcome:
        source, recording, warnings = experiment.source, experiment.recording, []
        stored = {
            f"stored-{name}" if name in self.decoders else name: Stored(
                file, source.num_observables, recording.count
            )
            for name, file in (recording.predictions if recording else {}).items()
            if recording
        }
        learned = {f"{name}-learned": name for name in self.decoders if self.learn}
        names, digests = (
            [*stored, *learned, *self.decoders],
            [own.digest for own in stored.values()],
        )
        inputs = [
            task_key(experiment.digest, experiment.metadata),
            names,
            digests,
            self.limits,
            __version__,
        ]
        run = f"x{hashlib.sha256(repr(inputs).encode()).hexdigest()[:15]}" if recording else ""
        if run in self.done:
            return Outcome(self.done[run], self.done[run][-1].warnings.splitlines())

        if recording and experiment.is_circuit and source == source.without_noise():
            experiment = dataclasses.replace(experiment, source=with_uniform_noise(source, UNIFORM))
            warnings.append(
                f"A circuit has no noise, so its decoders take {UNIFORM:.1%} throughout."
            )
        entrants: dict[str, Any] = dict(stored)
        stem, files = "" if self.is_lone else f"/{str(experiment).replace('/', '_')}", {}
        if self.learn and recording:
            show("learning the noise")
            lesson = Lesson(Learner(source), recording)
            files[f"learned{stem}.dem"] = f"{lesson.of_all}\n".encode()
            entrants |= {
                name: Learned(own, self.decoders[own], lesson) for name, own in learned.items()
            }
            warnings += [lesson.doubt] if lesson.doubt else []
        ids, counted, facts = self._accounts(experiment, names, warnings)
        race = Race(experiment, entrants | self.decoders, self.limits, counted, show)
        found, rows = comparison_of(race), []
        warnings += found.warnings
        for row in race.standings:
            more: dict[str, Any] = {
                "strong_id": ids.get(row.decoder, ""),
                "warnings": "\n".join(warnings),
            }
            if row.decoder in learned and not (row.problem or race.is_interrupted):
                own = {row.decoder: self.decoders[learned[row.decoder]]}
                limits = Limits(max_shots=row.shots, max_errors=_MODEL_ERRORS, seed=0)
                twin = Race(Experiment(lesson.of_all, mask=experiment.mask), own, limits, {}, show)
                more["model_rate"], race.is_interrupted = (
                    twin.standings[0].rate,
                    twin.is_interrupted,
                )
            rows.append(dataclasses.replace(row, **more))
        if not (race.is_interrupted or any(row.problem for row in rows)):
            rows = [dataclasses.replace(row, run=run) for row in rows]
        events, flips = found.disagreements
        lines = np.unpackbits(flips, 1, source.num_observables, "little") + ord("0")
        files[f"disagreements{stem}.b8"] = events.tobytes()
        files[f"disagreements{stem}.01"] = b"".join(line.tobytes() + b"\n" for line in lines)
        return Outcome(
            rows=rows,
            warnings=warnings,
            stats=self._fresh(experiment, race, {name: ids[name] for name in counted}),
            facts=facts,
            files=files,
            comparison=found if self.is_lone else None,
            is_interrupted=race.is_interrupted,
        )

    def _stream(self, experiment: Experiment) -> str | None:
        """A name for shots that can come again. `custom_counts` tallies them under it."""
        seed = self.limits.seed
        return "recorded" if experiment.recording else None if seed is None else f"seed {seed}"

    def _accounts(
        self, experiment: Experiment, names: list[str], warnings: list[str]
    ) -> tuple[dict[str, str], dict[str, int], Facts]:
        """By decoder: its `strong_id`, and if stats.csv takes its shots, how many it has."""
        ids = strong_ids(experiment, names) if experiment.metadata else {}
        facts, counted = (
            facts_of(experiment, known := read_facts(self.folder)),
            dict.fromkeys(ids, 0),
        )
        if text := shortfall(facts.fewest_faults, experiment.metadata.get("d")):
            warnings.append(f"In d = {experiment.metadata['d']}, {text}")
        for stat in self.saved:
            if stat.decoder in counted and stat.json_metadata == experiment.metadata:
                if stat.strong_id in ids[stat.decoder]:
                    counted[stat.decoder] += stat.custom_counts[self._stream(experiment)]
                elif getattr(known.get(stat.strong_id), "circuit", "") != facts.circuit:
                    warnings.append(
                        f"stats.csv has other shots of {stat.decoder} under the same metadata, so "
                        "gets none of these."
                    )
                    del counted[stat.decoder]
        return {name: own[0] for name, own in ids.items()}, counted, facts

    def _fresh(
        self, experiment: Experiment, race: Race, ids: dict[str, str]
    ) -> list[sinter.TaskStats]:
        stream = self._stream(experiment)
        return [
            sinter.TaskStats(
                strong_id=ids[own.name],
                decoder=own.name,
                json_metadata=experiment.metadata,
                shots=shots,
                errors=int(own.fresh[WRONG]),
                discards=int(own.fresh[DISCARDED]),
                seconds=own.is_timed
                * shots
                * (own.spent / int(own.counts.sum()) + race.seconds_to_sample),
                custom_counts=collections.Counter({stream: shots} if stream else {}),
            )
            for own in race.entrants
            if own.name in ids and (shots := int(own.fresh.sum())) and not own.problem
        ]
