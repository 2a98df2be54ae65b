"""The flags that discard shots in which some detectors fire. They are as in `sinter collect`."""

import argparse
import ast
from typing import Any

import numpy as np
import stim

# A predicate can compare what it is given, and do nothing else.
_ALLOWED = (
    *(ast.Expression, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Compare, ast.Subscript, ast.Slice),
    *(ast.Call, ast.Name, ast.Constant, ast.Tuple, ast.List, ast.Set, ast.IfExp, ast.Load),
    *(ast.boolop, ast.operator, ast.unaryop, ast.cmpop),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--postselected_detectors_predicate",
        dest="predicate",
        metavar="CONDITION",
        help="discard a shot if a detector that meets this fires: True for all, or one on its "
        "index, coords and metadata, such as 'coords[2] == 0'",
    )
    add(
        "--postselect_detectors_with_non_zero_4th_coord",
        dest="predicate",
        action="store_const",
        const="len(coords) > 3 and coords[3]",
        help="likewise, for the detectors that have a fourth coordinate other than 0",
    )


def mask_of(args: argparse.Namespace, circuit: stim.Circuit, metadata: Any) -> np.ndarray | None:
    if args.predicate in (None, "False"):
        return None
    try:
        tree = ast.parse(args.predicate.strip(), mode="eval")
        if not all(isinstance(node, _ALLOWED) for node in ast.walk(tree)):
            raise SyntaxError("it may only compare and calculate")
        code, names = compile(tree, "", "eval"), {"__builtins__": {"len": len, "range": range}}
        bits = [
            bool(eval(code, names, {"index": index, "coords": coords, "metadata": metadata}))
            for index, coords in sorted(circuit.get_detector_coordinates().items())
        ]
    except Exception as error:
        raise ValueError(
            f"Cannot apply {args.predicate!r} to the detectors of {metadata} ({error!r}). Write a "
            "condition on index, coords and metadata, such as 'len(coords) > 2 and coords[2] == 0'."
        ) from error
    if not any(bits):
        raise ValueError(f"No detector of {metadata} meets {args.predicate!r}. Mend or drop that.")
    return np.packbits(bits, bitorder="little")
