"""`sinter.collect` on this machine, with our progress and a plain account of a worker's failure."""

import pathlib
import re
from typing import Any

import sinter

from sinter_ppbf._tools.collect.goals import Goals
from sinter_ppbf._tools.experiment.metadata import task_key

_SAVE_SECONDS = 2


def collect_here(
    workers: int, arguments: dict[str, Any], saved: list[sinter.TaskStats], *, is_shown: bool
) -> list[sinter.TaskStats]:
    limits = {
        task_key(name, task.json_metadata): (arguments["max_shots"], arguments["max_errors"])
        for task in arguments["tasks"]
        for name in arguments["decoders"]
    }
    goals = Goals(limits, lambda s: task_key(s.decoder, s.json_metadata), saved, is_shown)
    try:
        with goals.progress:
            return sinter.collect(
                num_workers=workers,
                max_batch_seconds=_SAVE_SECONDS,
                progress_callback=lambda update: goals.add(update.new_stats),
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
