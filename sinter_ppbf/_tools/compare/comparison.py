"""`compare_decoders`."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import stim

from sinter_ppbf._api.plugin.samplers import decoder_in
from sinter_ppbf._tools.compare.race import CHANCE, Limits, Race
from sinter_ppbf._tools.compare.ratio import Pairs
from sinter_ppbf._tools.experiment.experiment import Experiment, with_shots
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.output.progress import Progress
from sinter_ppbf._tools.output.text import lines_of_table, rounded

_COUNTS = ("shots", "errors", "discards")
_TIMES = ("setup_seconds", "batch_us", "median_us", "p99_us", "worst_us", "empty_call_us")


@dataclasses.dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare_decoders`. `str` of it is a table, and a verdict on each decoder.

    Attributes:
        rows: A dict for each decoder, in order, with the columns of comparison.csv.
        latencies: By decoder, the microseconds of each call that had one shot.
        disagreements: The first shots that some decoders answered differently: their detection
            events and their observable flips, as bit-packed uint8 arrays.
        is_interrupted: Whether Ctrl-C ended it.
        warnings: Why the shots or the times may not be what they seem.
    """

    __module__ = "sinter_ppbf"

    rows: list[dict[str, Any]]
    latencies: dict[str, np.ndarray] = dataclasses.field(repr=False)
    disagreements: tuple[np.ndarray, np.ndarray] = dataclasses.field(repr=False)
    is_interrupted: bool
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        table: list[tuple[str, ...]] = [("decoder", *_COUNTS, "rate", *_TIMES)]
        lines, baseline = [], self.rows[-1]
        for row in self.rows:
            name, rate = row["decoder"], Interval(row["rate"], row["rate_low"], row["rate_high"])
            counts, times = (f"{row[x]:,}" for x in _COUNTS), (rounded(row[x]) for x in _TIMES)
            table.append((name, *counts, str(rate), *times))
            if row["problem"]:
                lines.append(f"{name} failed after {row['shots']:,} shots. {row['problem']}")
            elif row is not baseline and CHANCE not in self.warnings:
                pairs = Pairs(**{field: row[field] for field in Pairs._fields})
                lines.append(pairs.verdict(name, baseline["decoder"]))
        if any(row["discards"] for row in self.rows):
            lines.append("A rate is among the shots kept, and a ratio among those that both keep.")
        return "\n".join([*lines_of_table(table), *self.warnings, *lines])


def comparison_of(race: Race) -> Comparison:
    return Comparison(
        rows=[own.cells() for own in race.standings],
        latencies={entrant.name: 1e6 * np.array(entrant.latencies) for entrant in race.entrants},
        disagreements=race.disagreements,
        is_interrupted=race.is_interrupted,
        warnings=race.warnings,
    )


def compare_decoders(
    circuit: stim.Circuit | stim.DetectorErrorModel,
    decoders: Iterable[str] | Mapping[str, Any] = ("ppbf", "pymatching"),
    *,
    max_shots: int | None = None,
    max_errors: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    dets: Any = None,
    dets_format: str | None = None,
    obs_in: Any = None,
    obs_in_format: str | None = None,
    max_disagreements: int = 1000,
    print_progress: bool = True,
) -> Comparison:
    """Runs decoders on the same shots, and gives their errors and times. The last is the baseline.

    Ctrl-C returns the results so far. A decoder that fails has that as its row's `problem`.

    Args:
        circuit: A circuit, or a model. Each decoder gets the model that sinter would give it.
        decoders: Names that sinter knows, or a dict of `sinter.Decoder`s by name.
        max_shots: Without it, sampling has a `max_seconds` of 60, and with no limit at all, a
            `max_errors` of 1,000 too. Recorded shots are all taken by default.
        max_errors: It stops once every decoder has made so many.
        max_seconds: In all, not counting set-up. Each decoder stops when it has had its share.
        seed: For Stim's sampler.
        dets: Recorded detection events, in place of sampling: a path, or an array with a row for
            each shot, which may be bit-packed.
        dets_format: For a path, any of Stim's formats, such as "b8".
        obs_in: Their actual observable flips, likewise. If they are appended, `dets` again.
        obs_in_format: Likewise.
        max_disagreements: How many shots to keep, of those on which the decoders disagree.
        print_progress: Show the counts so far on stderr.
    """
    names = [decoders] if isinstance(decoders, str) else list(decoders)
    if not names or not all(isinstance(name, str) for name in names) or len({*names}) < len(names):
        raise ValueError(f"Name each decoder once, or give a dict of them by name, not {names}.")
    named = {x: decoder_in(decoders[x] if isinstance(decoders, Mapping) else x) for x in names}
    (experiment := Experiment(circuit)).check(named)
    experiment = with_shots(experiment, dets, dets_format, obs_in, obs_in_format)
    limits = Limits(
        max_shots=max_shots,
        max_errors=max_errors,
        max_seconds=max_seconds,
        seed=seed,
        max_disagreements=max_disagreements,
    )
    with Progress("Comparing", print_progress) as progress:
        return comparison_of(Race(experiment, named, limits, {}, progress.show))
