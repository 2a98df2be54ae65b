"""A task's result, with what is known of the task."""

import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import sinter

from sinter_ppbf._tools.circuits.codes import BICYCLE_SIZES
from sinter_ppbf._tools.experiment.metadata import is_number, rounds_in
from sinter_ppbf._tools.intervals import Interval
from sinter_ppbf._tools.results.estimates import Estimate
from sinter_ppbf._tools.results.facts import Facts

StatFunc = Callable[[sinter.TaskStats], Any]


class Row(NamedTuple):
    stat: sinter.TaskStats
    d: Any  # Each of these three is a number, or None.
    p: Any
    rounds: Any
    metadata: dict[str, Any]  # As from `metadata_of`.
    rounds_key: str
    decoder: str  # Its name, or a pattern if that follows the distance.
    observables: int = 1
    facts: Facts | None = None
    estimate: Estimate | None = None  # Then the row has no shots.
    tag: str = ""  # Tells its code from others of the same size.
    # A row that stands for a sweep over rounds has no shots either, and one round.
    slope: Interval | None = None
    decays: Any = ()
    is_swept: bool = False  # Whether such a row stands for this one.

    @property
    def size(self) -> tuple[Any, Any]:
        """Its code's n and k. Each is None if it is not known."""
        given = [self.metadata.get(key) for key in "nk"]
        n, k = (value if is_number(value) and value else None for value in given)
        is_ours = self.metadata.get("code") == "bicycle" and not (n or k)
        return BICYCLE_SIZES.get(self.d, (n, k)) if is_ours else (n, k)

    @property
    def logical_qubits(self) -> Any:
        """The metadata's k, or else the circuit's.

        Up to 0.3.0 only its observables were recorded, which may then have been two a qubit.
        """
        if self.size[1] or not self.facts:
            return self.size[1]
        is_sure = self.metadata.get("noise") != "depolarizing"
        return self.facts.logical_qubits or (self.observables if is_sure else None)

    @property
    def code(self) -> str:
        """A label that tells its code from the others of its family."""
        n, k = self.size
        if self.d is None:
            return "no distance"
        if not (n and k):
            return f"d = {self.d:g}"
        sign = "≤" if self.facts and self.facts.distance.lower() == "bound" else ""
        return f"[[{n:.0f},{k:.0f},{sign}{self.d:g}]]{self.tag}"

    def __str__(self) -> str:
        return f"{self.stat.decoder} at {text_of(self.stat.json_metadata)}"


def metadata_of(stat: sinter.TaskStats) -> dict[str, Any]:
    """What is nested is there too, under keys like `decoder_params.alpha`."""
    entries = list(stat.json_metadata.items()) if isinstance(stat.json_metadata, dict) else []
    for key, value in entries:  # The list grows.
        if isinstance(value, dict):
            entries += [(f"{key}.{inner}", own) for inner, own in value.items()]
    return dict(entries)


def text_of(value: Any) -> str:
    """On one line, and with nothing that a file or a font cannot hold."""
    if not isinstance(value, str):
        value = json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)
    if value.isprintable():
        return str(value)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in value)


def row_of(
    stat: sinter.TaskStats,
    distance: StatFunc | str,
    p: StatFunc | str,
    rounds_key: str | None = None,
) -> Row:
    """The distance and p are each found by a function, or under a key."""
    metadata = metadata_of(stat)
    rounds_key = rounds_key or ("r" if "r" in metadata else "rounds")
    values = [own(stat) if callable(own) else metadata.get(own) for own in (distance, p)]
    d, rate = (value if is_number(value) else None for value in values)
    rounds = rounds_in(metadata.get(rounds_key), d)
    return Row(
        stat=stat,
        d=d,
        p=rate,
        rounds=rounds,
        metadata=metadata,
        rounds_key=rounds_key,
        decoder=text_of(stat.decoder),
    )


def rows_of(
    stats: Iterable[sinter.TaskStats], estimates: Iterable[Estimate], *keys: Any
) -> list[Row]:
    """`keys` are as for `row_of`."""
    rows = [row_of(stat, *keys) for stat in stats]
    for own in estimates:
        stat = sinter.TaskStats(own.strong_id, own.decoder, own.json_metadata)
        rows.append(row_of(stat, *keys)._replace(estimate=own))
    return rows
