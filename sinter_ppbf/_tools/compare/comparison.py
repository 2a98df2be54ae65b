"""`compare_decoders`."""

import dataclasses
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import stim

from sinter_ppbf._api.plugin.samplers import decoder_in, drops_hyperedges
from sinter_ppbf._core.read.model import require_edges, require_experiment, sinters_model
from sinter_ppbf._core.read.numbers import require_integer, require_over
from sinter_ppbf._tools.compare.entrant import DISCARDED, WRONG, Entrant, empty_call
from sinter_ppbf._tools.compare.ratio import Pairs
from sinter_ppbf._tools.experiment import shots as sources
from sinter_ppbf._tools.output.progress import Ticker

_SECONDS, _ERRORS = 60.0, 1000  # For sampling that is given no limit.
_SHOWN = ("shots", "errors", "discards", "rate", "setup_seconds", "batch_us")
_SHOWN += ("median_us", "p99_us", "worst_us", "empty_call_us")  # type: ignore[assignment]


@dataclasses.dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare_decoders`. `str` of it is a table, and a verdict on each decoder.

    Attributes:
        rows: A dict for each decoder, in order, with the columns of comparison.csv.
        latencies: By decoder, the microseconds of each call that had one shot.
        disagreements: The first shots that some decoders answered differently: their detection
            events and their observable flips, as bit-packed uint8 arrays.
        is_interrupted: Whether Ctrl-C ended it.
    """

    rows: list[dict[str, Any]]
    latencies: dict[str, np.ndarray] = dataclasses.field(repr=False)
    disagreements: tuple[np.ndarray, np.ndarray] = dataclasses.field(repr=False)
    is_interrupted: bool

    def __str__(self) -> str:
        columns = [["decoder", *(row["decoder"] for row in self.rows)]]
        columns += [[name, *(_cell(row, name) for row in self.rows)] for name in _SHOWN]
        padded = [[cell.ljust(max(map(len, own))) for cell in own] for own in columns]
        lines, baseline = (
            ["  ".join(row).rstrip() for row in zip(*padded, strict=True)],
            self.rows[-1],
        )
        for row in self.rows:
            names = "shared_shots", "only_it_wrong", "only_baseline_wrong", "both_wrong"
            if row is not baseline and row["shared_shots"]:
                lines.append(
                    Pairs(*map(row.__getitem__, names)).verdict(row["decoder"], baseline["decoder"])
                )
            if row["problem"]:
                lines.append(
                    f"{row['decoder']} failed after {row['shots']:,} shots. {row['problem']}"
                )
        if any(row["discards"] for row in self.rows):
            lines.append("A rate is among the shots kept. In a ratio, a discard is no error.")
        return "\n".join(lines)


def _cell(row: dict[str, Any], name: str) -> str:
    if (value := row[name]) is None:
        return f"under {row['rate_high']:.2g}" if name == "rate" and row["rate_high"] else "-"
    if name == "rate":
        return f"{value:.3g} ({row['rate_low']:.3g} to {row['rate_high']:.3g})"
    return f"{value:,}" if isinstance(value, int) else f"{float(f'{value:.3g}'):,.10g}"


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
        obs_in: Their actual observable flips, likewise.
        obs_in_format: Likewise.
        max_disagreements: How many shots to keep, of those on which the decoders disagree.
        print_progress: Show the counts so far on stderr.
    """
    require_experiment(circuit)
    model = sinters_model(circuit) if isinstance(circuit, stim.Circuit) else circuit
    named = _named(decoders)
    for name in [name for name, decoder in named.items() if drops_hyperedges(decoder)][:1]:
        require_edges(model, None, name)
    if (dets is None) != (obs_in is None) or (dets is not None and seed is not None):
        raise ValueError("Recorded shots need both dets and obs_in, and take no seed.")
    if dets is None and max_shots is None:
        max_errors = _ERRORS if max_errors is max_seconds is None else max_errors
        max_seconds = _SECONDS if max_seconds is None else max_seconds
    shots, errors = (
        math.inf if limit is None else require_integer(name, limit, 1, 10**18)
        for name, limit in (("max_shots", max_shots), ("max_errors", max_errors))
    )
    seconds = math.inf if max_seconds is None else require_over("max_seconds", max_seconds, 0)
    room = require_integer("max_disagreements", max_disagreements, 0, 10**9)
    if dets is None:
        stream = sources.sampled(circuit, seed and require_integer("seed", seed, 0, 2**64 - 1))
    else:
        stream, count = sources.recorded(model, (dets, dets_format), (obs_in, obs_in_format))
        shots = min(shots, count)

    race, is_interrupted = _Race(model, list(named), room), False
    try:
        with Ticker(print_progress) as ticker:
            for entrant, decoder in zip(race.entrants, named.values(), strict=True):
                ticker.show(f"setting up {entrant.name}")
                entrant.set_up(decoder)
            race.run(stream, shots, errors, seconds, ticker)
    except KeyboardInterrupt:
        is_interrupted = True
    events, flips = (np.concatenate(own) for own in zip(*race.disagreements, strict=True))
    empty = empty_call(model)
    return Comparison(
        [entrant.row(race.entrants[-1], empty) for entrant in race.entrants],
        {entrant.name: 1e6 * np.array(entrant.latencies) for entrant in race.entrants},
        (events, flips),
        is_interrupted,
    )


def _named(decoders: Any) -> dict[str, Any]:
    names = [decoders] if isinstance(decoders, str) else list(decoders)
    if not names or not all(isinstance(name, str) for name in names) or len({*names}) < len(names):
        raise ValueError(f"Name each decoder once, or give a dict of them by name, not {names}.")
    return {x: decoder_in(decoders[x] if isinstance(decoders, Mapping) else x) for x in names}


class _Race:
    def __init__(self, model: stim.DetectorErrorModel, names: list[str], room: int) -> None:
        self.entrants, self._room = [Entrant(name, model) for name in names], room
        sizes = model.num_detectors, model.num_observables
        self.disagreements = [[np.zeros((0, (size + 7) // 8), np.uint8) for size in sizes]]

    def run(
        self, stream: sources.Stream, shots: float, errors: float, seconds: float, ticker: Ticker
    ) -> None:
        """A decoder that stops short of some shots takes no more, so each has the first so many."""
        running, start, done = [x for x in self.entrants if not x.problem], time.monotonic(), 0

        def show() -> None:
            counts = ", ".join(f"{x.name} {x.counts[WRONG]:,}" for x in self.entrants)
            ticker.show(f"{done:,} shots; errors: {counts}")

        for events, actual in stream:
            size = int(min(len(events), shots - done))
            # What those that have stopped, and the sampling, have not used is shared equally.
            left = seconds - (time.monotonic() - start)
            share = (left + sum(entrant.spent for entrant in running)) / max(len(running), 1)
            try:
                for entrant in running:
                    entrant.decode(events[:size], share, show)
            finally:
                self._score(events, actual)
            done += size
            running = [x for x in running if x.counts.sum() == done and not x.problem]
            if done >= shots or all(entrant.counts[WRONG] >= errors for entrant in running):
                return

    def _score(self, events: np.ndarray, actual: np.ndarray) -> None:
        scores = [entrant.score(actual) for entrant in self.entrants]
        most, outcomes = max(scores, key=lambda score: len(score[0]))
        differs = np.zeros(len(most), bool)
        for entrant, (predicted, own) in zip(self.entrants, scores, strict=True):
            entrant.pair(own, scores[-1][1])
            if self._room:
                is_other = (predicted != most[: len(own)]).any(axis=1) & (own != DISCARDED)
                differs[: len(own)] |= is_other | (own != outcomes[: len(own)])
        if len(chosen := np.flatnonzero(differs)[: self._room]):
            self.disagreements.append([events[chosen], actual[chosen]])
            self._room -= len(chosen)
