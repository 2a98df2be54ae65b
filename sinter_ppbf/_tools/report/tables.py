"""The CSV files of a report."""

import dataclasses
from typing import Any

from sinter_ppbf import __version__
from sinter_ppbf._tools.intervals import UNKNOWN, Interval
from sinter_ppbf._tools.output.records import Record


@dataclasses.dataclass(frozen=True, kw_only=True)
class FitRow(Record):
    """Λ is at the lowest p that has one."""

    FILE = "fits.csv"

    family: str
    decoder: str
    distances: str
    threshold: Interval
    crossing: float | None
    reason: str | None
    lambda_: Interval = UNKNOWN
    lambda_p: float | None = None
    lambda_per: str | None = None
    page: str
    lambda_problem: str | None = None
    discarded: float
    hint: str | None
    version: str = __version__
    status: str
    threshold_per: str


@dataclasses.dataclass(frozen=True, kw_only=True)
class RateRow(Record):
    FILE = "rates.csv"

    family: str
    decoder: str
    code: str
    distance: Any
    p: Any
    rounds: Any
    status: str
    rate: Interval
    per_round: Interval
    per_qubit: Interval
    per_qubit_round: Interval
    logical_qubits: Any
    kept: float | None
    seconds_per_shot: float | None
    shots: int
    errors: int
    pseudo_threshold: Interval
    reaches_target: str | None
    remark: str
    version: str = __version__


@dataclasses.dataclass(frozen=True, kw_only=True)
class DecayRow(Record):
    """One patch and basis of a code, or the mean of several."""

    FILE = "decays.csv"

    family: str
    decoder: str
    distance: Any
    per_round: Interval
    p: Any
    series: str
    rounds: str = ""
    misfit: float | None = None
    remark: str
    version: str = __version__


@dataclasses.dataclass(frozen=True, kw_only=True)
class FootprintRow(Record):
    FILE = "footprints.csv"

    family: str
    decoder: str
    p: Any
    target: float
    per: str
    distance: Interval
    qubits: Interval
    counted: str
    remark: str
    version: str = __version__
    status: str
