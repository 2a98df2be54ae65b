"""`estimates.csv`: rates that were estimated, and not counted. A task's last row is what holds."""

import dataclasses
import math
import pathlib
from typing import Any

from sinter_ppbf._tools.output.records import Record


@dataclasses.dataclass(frozen=True, kw_only=True)
class Estimate(Record):
    FILE = "estimates.csv"

    rate: float | None
    low: float | None
    high: float | None
    kept: float | None
    fewest_faults: int | None = None
    seconds: float | None = None
    max_seconds: float | None = None
    seed: str = ""
    version: str = ""
    decoder: str
    strong_id: str
    problem: str
    json_metadata: Any
    every_set_up_to: int | None = None
    connected_up_to: int | None = None
    failing_sets: str = ""
    seconds_needed: float | None = None

    def __post_init__(self) -> None:
        numbers: list[Any] = [self.low, self.rate, self.high]
        if not self.problem and (None in numbers or numbers != sorted(numbers)):
            raise ValueError("a row with no problem needs a rate, between its low and its high")
        if any(x and x > 1 for x in (*numbers, self.kept)):
            raise ValueError("rate, low, high and kept must be at most 1")
        if not (self.strong_id and self.decoder):
            raise ValueError("a row needs its strong_id and its decoder")

    @property
    def precision(self) -> float:
        """The ratio of the interval's ends, or infinity if it is not to be trusted."""
        return self.high / self.low if self.low and self.high and not self.problem else math.inf


def read_estimates(path: pathlib.Path) -> dict[str, Estimate]:
    return {own.strong_id: own for own in Estimate.read(path)}
