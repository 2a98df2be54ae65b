"""A task on a cluster, and the shots that it still needs."""

import math
import zlib
from collections.abc import Mapping
from typing import Any

import sinter

from sinter_ppbf._tools.experiment.tasks import Completed

_BATCH_SECONDS = 2.0
_FEWEST_SHOTS = 1024


class Job:
    """Shares out what a task lacks. A share is held until its batch comes back."""

    def __init__(
        self,
        task: Completed,
        sampler: Any,
        counts: dict[str, bool],
        saved: Mapping[str, sinter.TaskStats],
    ) -> None:
        """Rows under either `strong_id` count. New rows join the old one's only if it is alone."""
        import cloudpickle  # Comes with Dask.

        self.task, options = task.task, task.task.collection_options
        self.payload = zlib.compress(cloudpickle.dumps((task, sampler, counts)))
        self.seconds = min(_BATCH_SECONDS, options.max_batch_seconds or math.inf)
        self.shots_left = options.max_shots
        self.errors_left = math.inf if options.max_errors is None else options.max_errors
        self.limits = self.shots_left, self.errors_left
        self._held: list[tuple[int, float]] = []
        self._goal: tuple[int, float] | None = None
        known = saved.keys() & {task.strong_id, task.old_id}
        self.strong_id = task.old_id if known == {task.old_id} else task.strong_id
        for strong_id in known:
            self.count(saved[strong_id])

    @property
    def is_finished(self) -> bool:
        return not self._held and (self.shots_left <= 0 or self.errors_left <= 0)

    def take_share(self, ways: int) -> tuple[int, float] | None:
        """Limits on shots and errors for one more batch, such that `ways` can run at once."""
        shots = self.shots_left - sum(share[0] for share in self._held)
        errors_held = sum(share[1] for share in self._held if share[1] < math.inf)
        errors = self.errors_left - errors_held
        if shots <= 0 or errors <= 0:
            return None
        self._goal = self._goal or (shots, errors)
        share = (
            min(shots, max(_FEWEST_SHOTS, -(-self._goal[0] // ways))),
            min(errors, self._goal[1] / ways),
        )
        self._held.append(share)
        return share

    def release(self, share: tuple[int, float]) -> None:
        self._held.remove(share)

    def count(self, stats: sinter.AnonTaskStats | sinter.TaskStats) -> None:
        self.shots_left -= stats.shots
        self.errors_left -= stats.errors

    def labelled(self, stats: sinter.AnonTaskStats) -> sinter.TaskStats:
        return sinter.TaskStats(
            strong_id=self.strong_id,
            decoder=self.task.decoder,
            json_metadata=self.task.json_metadata,
            shots=stats.shots,
            errors=stats.errors,
            discards=stats.discards,
            seconds=stats.seconds,
            custom_counts=stats.custom_counts,
        )
