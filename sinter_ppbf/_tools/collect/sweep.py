"""Runs each experiment with each decoder, into a folder that it can resume from."""

import contextlib
import dataclasses
import pathlib
from typing import Any

import sinter

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._tools.collect.cluster import collect_on_cluster
from sinter_ppbf._tools.collect.local import collect_here
from sinter_ppbf._tools.collect.rare import RareLimits, estimate_unreached
from sinter_ppbf._tools.collect.scheduler import connect
from sinter_ppbf._tools.experiment.decoders import sampler_for
from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.experiment.metadata import task_key
from sinter_ppbf._tools.experiment.tasks import strong_ids
from sinter_ppbf._tools.results.estimates import Estimate, read_estimates
from sinter_ppbf._tools.results.facts import Facts, facts_of, read_facts, record_facts
from sinter_ppbf._tools.results.stats_file import resume


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sweep:
    out_dir: pathlib.Path
    max_shots: int
    max_errors: int
    workers: int
    scheduler: str | None = None
    rare_limits: RareLimits | None = None
    stim_sampling: bool = False
    quiet: bool = False

    def __post_init__(self) -> None:
        require_integer("--max_shots", self.max_shots, 1, 10**18)
        require_integer("--max_errors", self.max_errors, 1, 10**18)

    def run(
        self, experiments: list[Experiment], decoders: dict[str, Any]
    ) -> tuple[list[sinter.TaskStats], list[Estimate]]:
        """Returns all that the folder has on these, in order. It refuses what it must, at once."""
        folder, path, is_shown = self.out_dir, self.out_dir / "stats.csv", not self.quiet
        read_estimates(folder / Estimate.FILE)
        plain = {name: decoder_in(name, decoders) for name in decoders if self.rare_limits}
        for experiment in experiments:
            experiment.check(decoders)
            try:
                _ = self.rare_limits and experiment.is_circuit and experiment.independent
            except ValueError as error:
                raise ValueError(f"Cannot estimate {experiment}. {error}") from error
        saved = resume(path)
        tasks, facts = self._identify(experiments, list(decoders), saved)
        record_facts(folder, facts)
        samplers = {
            k: sampler_for(x, stim_sampling=self.stim_sampling) for k, x in decoders.items()
        }
        arguments: dict[str, Any] = {
            "tasks": [experiment.task() for experiment in experiments],
            "decoders": list(samplers),
            "custom_decoders": samplers,
            "max_shots": self.max_shots,
            "max_errors": self.max_errors,
            "save_resume_filepath": path,
        }
        with connect(self.scheduler) if self.scheduler else contextlib.nullcontext() as client:
            if client is None:
                collect_here(self.workers, arguments, saved, is_shown=is_shown)
            else:
                collect_on_cluster(client=client, print_progress=is_shown, **arguments)
            stats = {stat.strong_id: stat for stat in resume(path)}  # As `fit` will see them.
            if limits := self.rare_limits:
                tasks = {k: x for k, x in tasks.items() if not limits.is_met_by(stats.get(k))}
                estimate_unreached(tasks, plain, limits, folder, client or self.workers, is_shown)
        estimates = read_estimates(folder / Estimate.FILE)
        return [stats[x] for x in facts if x in stats], [
            estimates[x] for x in facts if x in estimates
        ]

    def _identify(
        self, experiments: list[Experiment], names: list[str], saved: list[sinter.TaskStats]
    ) -> tuple[dict[str, tuple[Experiment, str]], dict[str, Facts]]:
        """By `strong_id`: the tasks, and the facts of all the rows that are theirs.

        The file may hold other sweeps too, or an earlier circuit under the same name. Our own
        circuits never change under their names, but a new Stim may give them new `strong_id`s.
        """
        known, found, tasks = read_facts(self.out_dir), dict[str, Facts](), {}
        earlier = sinter.group_by(
            saved, key=lambda stat: task_key(stat.decoder, stat.json_metadata)
        )
        for experiment in experiments:
            facts, is_ours = (
                facts_of(experiment, known),
                experiment.code and experiment.mask is None,
            )
            for name, ids in strong_ids(experiment, names).items():
                tasks[ids[0]] = experiment, name
                found |= dict.fromkeys(ids, facts)
                for stat in earlier.get(task_key(name, experiment.metadata), []):
                    other = known.get(stat.strong_id, facts if is_ours else None)
                    if other is not None and other.circuit == facts.circuit:
                        found[stat.strong_id] = facts
        return tasks, found
