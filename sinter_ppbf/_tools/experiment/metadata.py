"""What the keys of an experiment's metadata mean."""

import json
import numbers
import re
from typing import Any

OF_MATRICES = ("n", "k", "matrices")  # These tell a user's codes apart, within one family.


def task_key(decoder: str, metadata: Any) -> str:
    return json.dumps([decoder, metadata], sort_keys=True)


def labels_of(metadata: list[dict[str, Any]], without: str = "") -> list[str]:
    """By the keys that tell them apart."""
    keys = dict.fromkeys(key for own in metadata for key in own if key != without)
    varied = [key for key in keys if len({str(own.get(key)) for own in metadata}) > 1]
    return [",".join(f"{key}={own[key]}" for key in varied if key in own) for own in metadata]


def is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and 0 <= value < 1e300


def rounds_by(law: str, distance: Any) -> Any:
    """From a law like 10, 3d or 2d+1. None if it is no law, or needs a distance and has none."""
    if found := re.fullmatch(r"(\d*)\*?d([+-]\d+)?", law := law.replace(" ", "")):
        return distance and int(found[1] or 1) * distance + int(found[2] or 0)
    return int(law) if re.fullmatch(r"[+-]?\d+", law) else None


def rounds_in(value: Any, distance: Any) -> Any:
    """From the metadata's number or law. None if it is neither."""
    rounds = rounds_by(value, distance) if isinstance(value, str) else value
    return rounds if is_number(rounds) and rounds else None
