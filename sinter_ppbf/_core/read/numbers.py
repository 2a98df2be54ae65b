"""Checks a number that a user has given."""

import numbers


def require_integer(name: str, value: object, low: int, high: int) -> int:
    """Returns `value` as an int, or raises a ValueError that gives the range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if low <= number <= high:
            return number
    raise ValueError(f"{name} must be an integer from {low} to {high}, but is {value!r}.")


def require_over(name: str, value: object, least: float) -> float:
    if not (isinstance(value, numbers.Real) and least < float(value) < float("inf")):
        raise ValueError(f"{name} must be a number over {least}, but is {value!r}.")
    return float(value)
