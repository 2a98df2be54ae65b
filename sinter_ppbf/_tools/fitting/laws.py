"""Finds the simple laws, such as r = 25 and r = 2d + 1, by which a number follows the distance."""

import itertools
from fractions import Fraction
from typing import NamedTuple

Pair = tuple[Fraction, Fraction]  # A distance, and the number there.
_MOST_POINTS = 400


class Law(NamedTuple):
    slope: Fraction
    offset: Fraction

    def __str__(self) -> str:
        slope, offset = (int(x) if x.denominator == 1 else f"{float(x):g}" for x in self)
        if not (self.slope and self.offset):
            return f"{slope}d" if self.slope else str(offset)
        return f"{'' if slope == 1 else slope}d{'+' if self.offset > 0 else ''}{offset}"

    @property
    def intricacy(self) -> tuple[bool, bool, int, Fraction, Fraction]:
        """Constants are simplest, and then multiples of the distance."""
        is_mixed = bool(self.slope and self.offset)
        return is_mixed, bool(self.slope), self.slope.denominator, abs(self.offset), self.slope


def laws_of(points: set[Pair]) -> dict[Law, set[Pair]] | None:
    """A few laws that hold all the points between them, with each one's points. Or None.

    Two laws may share a point, as r = d and r = 5 do. Any two points lie on a line, so one with
    both a slope and an offset needs a third, if there are three distances.
    """
    if len(points) > _MOST_POINTS:
        return None
    lines: dict[Law, set[Pair]] = {}
    for (d, value), (later, other) in itertools.combinations(sorted(points), 2):
        if d < later and value <= other:
            slope = (other - value) / (later - d)
            law = Law(slope, value - slope * d)
            lines.setdefault(law, set()).update([(d, value), (later, other)])
    enough, chosen, left = min(len({d for d, _ in points}), 3), {}, set(points)
    for law in sorted(lines, key=lambda law: (-len(lines[law]), law.intricacy)):
        if lines[law] & left and (len(lines[law]) >= enough or not (law.slope and law.offset)):
            chosen[law], left = lines[law], left - lines[law]
    if not any(law.slope for law in chosen) or len(left) > len(points) // 2:
        return None
    for law in sorted(chosen, key=lambda law: law.intricacy, reverse=True):
        if chosen[law] <= set().union(*(chosen[other] for other in chosen if other != law)):
            del chosen[law]
    for point in sorted(left):
        chosen.setdefault(Law(Fraction(0), point[1]), set()).add(point)
    return chosen
