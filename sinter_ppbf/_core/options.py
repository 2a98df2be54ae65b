"""The decoder's options, checked once."""

import dataclasses
import numbers

from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._core.table import DECODERS, Ability, names_that

MAX_DEPTH = 4096
MAX_PRECISION = 29  # ν is at most about 2^(precision + 1), and must fit an int32.


@dataclasses.dataclass(frozen=True)
class Options:
    variant: str = "ppbf"
    depth: int | None = None
    precision: int = MAX_PRECISION
    min_gap: float | None = None

    def __post_init__(self) -> None:
        if self.variant not in tuple(DECODERS):
            raise ValueError(f"variant must be one of {tuple(DECODERS)}, but is {self.variant!r}.")
        if self.depth is not None:
            require_integer("depth", self.depth, 1, MAX_DEPTH)
        require_integer("precision", self.precision, 1, MAX_PRECISION)
        is_shaped = self.depth is not None or self.precision != MAX_PRECISION
        if is_shaped and not self.can(Ability.INFLUENCE):
            raise ValueError(
                f"depth and precision shape the influence table, which {self.variant} does not "
                f"use. Leave them out, or choose a variant from {names_that(Ability.INFLUENCE)}."
            )
        if self.min_gap is not None:
            self.require(Ability.GAPS, "min_gap")
            is_number = isinstance(self.min_gap, numbers.Real) and not isinstance(
                self.min_gap, bool
            )
            if not (is_number and self.min_gap >= 0):
                raise ValueError(f"min_gap must be a number from 0 up, but is {self.min_gap!r}.")

    def can(self, ability: Ability) -> bool:
        return ability in DECODERS[self.variant].abilities

    def require(self, ability: Ability, feature: str) -> None:
        if not self.can(ability):
            others = " or ".join(f"variant={name!r}" for name in names_that(ability))
            raise ValueError(f"{self.variant} does not support {feature}. Use {others}.")
