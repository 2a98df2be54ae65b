"""Chooses the detectors that discard a shot, by a condition as in `sinter collect`."""

import ast
import builtins
import dataclasses

import numpy as np

from sinter_ppbf._tools.experiment.experiment import Experiment
from sinter_ppbf._tools.output.progress import say

# A predicate can compare and calculate with what it is given, and do nothing else.
_FUNCTIONS = (
    "abs all any bool divmod enumerate float int len list max min pow range round set sorted"
)
_FUNCTIONS += " str sum tuple zip"
_METHODS = "count endswith get index is_integer items keys startswith values"


def postselected(experiment: Experiment, predicate: str | None) -> Experiment:
    if predicate is None or predicate == "False":
        return experiment
    names = {name: getattr(builtins, name) for name in _FUNCTIONS.split()}
    names = {"__builtins__": names, "metadata": experiment.metadata}
    try:
        tree = ast.parse(predicate.strip(), mode="eval")
        if any(getattr(node, "attr", "get") not in _METHODS.split() for node in ast.walk(tree)):
            raise SyntaxError("it may only compare and calculate")
        code = compile(tree, "", "eval")
        bits = [
            bool(eval(code, names | {"index": index, "coords": coords}))
            for index, coords in sorted(experiment.source.get_detector_coordinates().items())
        ]
    except Exception as error:
        raise ValueError(
            f"Cannot apply {predicate!r} to the detectors of {experiment} ({error!r}). Write a "
            "condition on index, coords and metadata, such as 'len(coords) > 2 and coords[2] == 0'."
        ) from error
    if not any(bits):
        say(f"No detector of {experiment} meets {predicate!r}, so none of its shots is discarded.")
        return experiment
    return dataclasses.replace(experiment, mask=np.packbits(bits, bitorder="little"))
