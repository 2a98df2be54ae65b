"""`ppbf-correlated` on every single fault at d = 3, and every pair at d = 5. Three minutes."""

import numpy as np
from common import DECODERS, Targets, count_wrong, report
from models import circuit_noise, matrices_of, model_of, si1000

NAMES = ["ppbf-correlated", "pymatching-correlated", "pymatching"]


def failures(circuit, in_pairs):
    model = model_of(circuit)
    checks, observables, _ = matrices_of(model)
    faults = [np.packbits(m.T.toarray(), axis=1, bitorder="little") for m in (checks, observables)]
    distinct = np.unique(np.hstack(faults), axis=0)
    decoders = {name: DECODERS[name].compile_decoder_for_dem(dem=model) for name in NAMES}
    counts = dict.fromkeys(["tried", *NAMES], 0)
    seconds = range(1, len(distinct)) if in_pairs else []
    for shots in (distinct[:i] ^ distinct[i] if i else distinct for i in [0, *seconds]):
        events, actual = np.ascontiguousarray(shots[:, :-1]), shots[:, -1:]
        counts["tried"] += len(shots)
        for name, decoder in decoders.items():
            predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            counts[name] += count_wrong(predicted, actual)
    return counts


if __name__ == "__main__":
    with Targets() as targets:
        for make in (circuit_noise, si1000):
            for d in (3, 5):
                for p in (0.0001, 0.001, 0.003):
                    row = report(noise=make.__name__, d=d, p=p, **failures(make(d, p), d == 5))
                    targets.check("  failures", row["ppbf-correlated"], at_most=0)
