"""`estimates.csv`: rates that were estimated, and not counted. A task's last row is what holds."""

import json
import math
import pathlib
from typing import Any, NamedTuple

from sinter_ppbf._tools.output.tables import append_rows, is_table, read_table

FILE = "estimates.csv"


class Estimate(NamedTuple):
    """Its fields are the file's columns. Version 0.2.0 wrote none of those with a default."""

    rate: float | None
    low: float | None
    high: float | None
    kept: float
    fewest_faults: int | None
    seconds: float
    max_seconds: float
    seed: str
    version: str
    decoder: str
    strong_id: str
    problem: str
    json_metadata: Any
    every_set_up_to: int | None = None
    connected_up_to: int | None = None
    failing_sets: str = ""
    seconds_needed: float | None = None

    @property
    def precision(self) -> float:
        """The ratio of the interval's ends, or infinity if it is not to be trusted."""
        return self.high / self.low if self.low and self.high and not self.problem else math.inf


_NEEDED = Estimate._fields[: -len(Estimate._field_defaults)]


def holds_estimates(path: pathlib.Path) -> bool:
    return is_table(path, ("rate", "low", "high", "strong_id"))


def read_estimates(path: pathlib.Path) -> dict[str, Estimate]:
    return {own.strong_id: own for own in read_table(path, _NEEDED, _parse)}


def record_estimate(path: pathlib.Path, estimate: Estimate) -> None:
    metadata = json.dumps(estimate.json_metadata, sort_keys=True, separators=(",", ":"))
    cells = {k: f"{x:.6g}" if isinstance(x, float) else x for k, x in estimate._asdict().items()}
    append_rows(path, _NEEDED, [cells | {"json_metadata": metadata}])


def _parse(cells: dict[str, str]) -> Estimate:
    def number(name: str, most: float) -> Any:
        """None of them has thousands marked, so a comma is a decimal one."""
        try:
            value = float(cells[name].replace(",", ".")) if cells.get(name) else None
        except ValueError:
            value = math.nan
        if value is not None and not 0 <= value <= most:
            raise ValueError(f"{name} must be a number from 0 to {most:g}, but is {cells[name]!r}")
        return value

    rate, low, high, kept = (number(name, 1) for name in Estimate._fields[:4])
    if not cells["problem"] and (None in (rate, low, high) or not low <= rate <= high):
        raise ValueError("a row with no problem needs a rate, between its low and its high")
    if not (cells["strong_id"] and cells["decoder"]):
        raise ValueError("a row needs its strong_id and its decoder")
    faults, *times = (number(name, math.inf) for name in Estimate._fields[4:7])
    words = (cells[name] for name in _NEEDED[7:-1])
    numbers = rate, low, high, 1 if kept is None else kept, faults and int(faults)
    metadata = json.loads(cells["json_metadata"])
    sizes = (x and int(x) for x in (number(name, 1e9) for name in Estimate._fields[-4:-2]))
    later = *sizes, cells.get("failing_sets", ""), number("seconds_needed", math.inf)
    return Estimate._make([*numbers, *(time or 0 for time in times), *words, metadata, *later])
