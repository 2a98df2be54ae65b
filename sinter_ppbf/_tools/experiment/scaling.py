"""What if some of a circuit's noise were scaled?"""

import dataclasses
import math
import re
from collections.abc import Sequence

from sinter_ppbf._tools.circuits.channels import GROUPINGS, Channel, NoisyCircuit
from sinter_ppbf._tools.experiment.experiment import Experiment

_MOST_LISTED = 30


def _plain(name: str) -> str:
    """As it can stand in a file's name, and be typed with no quotes."""
    return re.sub(r"[\s_,=/]", "-", name.strip())


def scaled(experiment: Experiment, scales: Sequence[str]) -> Experiment:
    """Each is SOURCE=FACTOR. The factors of a channel's kind, qubits and tag multiply."""
    if not scales:
        return experiment
    if not experiment.is_circuit:
        raise ValueError(
            "--scale is for a circuit's channels, and a model has none. Give the circuit."
        )
    noisy, factors = NoisyCircuit(experiment.source), dict[str, float]()
    known = dict.fromkeys(_plain(x.source(by)) for by in GROUPINGS for x in noisy.channels())
    for text in scales:
        if not (found := re.fullmatch(r"(.+)=\s*(\d*\.?\d+(?:[eE]-?\d+)?)\s*", text)):
            raise ValueError(f"Cannot read --scale {text!r}. Write SOURCE=FACTOR, like idling=0.5.")
        if (name := _plain(found[1])) not in known:
            listed = ", ".join([*known][:_MOST_LISTED]) + ", …" * (len(known) > _MOST_LISTED)
            raise ValueError(
                f"{experiment} has no source {found[1]!r}. It has: {listed or 'no noise'}."
            )
        factors[name] = factors.get(name, 1) * float(found[2])

    def factor(channel: Channel) -> float:
        return math.prod(
            factors.get(own, 1) for own in {_plain(channel.source(by)) for by in GROUPINGS}
        )

    try:
        circuit = noisy.rewritten(factor)
    except ValueError as error:
        raise ValueError(
            f"--scale takes a probability past 1. Lower its factor. {error}"
        ) from error
    earlier = [str(experiment.metadata["scale"])] if "scale" in experiment.metadata else []
    label = "+".join([*earlier, *(f"{name}_x{factors[name]:.12g}" for name in sorted(factors))])
    return dataclasses.replace(
        experiment, source=circuit, metadata=experiment.metadata | {"scale": label}
    )
