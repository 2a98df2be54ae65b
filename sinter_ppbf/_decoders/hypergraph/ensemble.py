"""Decides a doubtful shot. Members explain it in turn, until most of them agree with the best.

This is the decoding diversity that the paper proposes.
"""

import math

import numpy as np

from sinter_ppbf._decoders.hypergraph.beliefs import believes, propagate
from sinter_ppbf._decoders.hypergraph.constants import (
    AGREEMENT,
    CLEAR_MARGIN,
    FEW_PARTS,
    GROUPS,
    HIDDEN,
)
from sinter_ppbf._decoders.hypergraph.elimination import eliminate
from sinter_ppbf._decoders.hypergraph.state import RULED_OUT, Workspace
from sinter_ppbf._explanations.ledger import (
    BEST,
    RIVAL,
    TRIAL,
    add_up_alone,
    add_up_total,
    class_of,
    clear,
    copy,
    held,
    hold,
)
from sinter_ppbf._explanations.merging import exchange, next_cluster, relist
from sinter_ppbf._native.jit import kernel, routine, step
from sinter_ppbf._native.vectors import LANES, any_bit
from sinter_ppbf._runtime.batch import DECODED, Batch, Reader, Writer, flip, out_of, read_defects
from sinter_ppbf._runtime.changes import Changes, changes_in, listed

_EVEN = int(np.float32(1).view(np.uint32))


@routine
def merge(w: Workspace, best: int, other: int) -> float:
    """Gives one slot the cheaper side of every cluster, and the other too unless its class changes.

    Returns the least that a cluster of another class costs more.
    """
    count, margin = 0, np.inf
    for slot in (best, other):
        for seed in held(w, slot):
            stop, more = next_cluster(w, best, other, seed, count)
            parts, count, signature = w.queue[count:stop], stop, 0
            for part in parts:
                signature ^= w.family.signatures[part] * (
                    (w.slots[part] >> best ^ w.slots[part] >> other) & 1
                )
            if signature == 0:
                exchange(w, parts, best if more >= 0 else other, best, other)
                continue
            margin = min(margin, abs(more))
            for part in parts[: len(parts) * (more < 0)]:
                differs = (w.slots[part] >> best ^ w.slots[part] >> other) & 1
                w.slots[part] ^= (1 << best | 1 << other) * differs
    relist(w, best, other, count)
    return margin


@step
def explain(w: Workspace, lane: int, believed: np.ndarray) -> int:
    """Puts a member's explanation in `TRIAL`. Returns `DECODED`, or a stuck check."""
    failures, second = w.beliefs.failures, w.family.first_parts[1]
    clear(w, TRIAL)
    for part in believed:
        if w.beliefs.bits[LANES * part + lane] > _EVEN and w.total[part] < RULED_OUT:
            failures[LANES * (part >= second) + lane] = True
    for part in believed:
        is_believed = w.beliefs.bits[LANES * part + lane] > _EVEN
        hold(w, TRIAL, part, is_believed and not failures[LANES * (part >= second) + lane])
    for basis in range(2):
        outcome = eliminate(w, basis, lane) if failures[LANES * basis + lane] else DECODED
        if outcome != DECODED:
            return outcome
    return DECODED


@step
def least_groups(w: Workspace) -> float:
    """Beliefs have little to go on where faults hide each other's defects, and all can be wrong."""
    flips = 0
    for part in held(w, BEST):
        flips += max(len(listed(w.family.checks_of, part)), 2)
    return 2 * GROUPS * (flips / w.count - HIDDEN) if 2 < w.sizes[BEST] <= FEW_PARTS else 0.0


@step
def deliberate(w: Workspace) -> tuple[int, float]:
    """Leaves the explanation in `BEST`. Returns `DECODED` or a stuck check, and the confidence."""
    signatures, margin, members, agreeing = w.family.signatures, np.inf, 0, 0
    for group in range(len(w.classes) // LANES):
        propagate(w, group)
        count = 0
        for part in range(len(w.total)):
            w.believed[count] = part
            count += any_bit(believes(w, part))
        for lane in range(LANES):
            outcome = explain(w, lane, w.believed[:count])
            if outcome != DECODED:
                return outcome, 0.0
            w.classes[members], members = class_of(w, TRIAL, signatures), members + 1
            if members == 1:
                copy(w, TRIAL, BEST)
                continue
            merge(w, BEST, TRIAL)
            if class_of(w, TRIAL, signatures) != class_of(w, BEST, signatures):
                if margin == np.inf:
                    copy(w, TRIAL, RIVAL)
                merge(w, RIVAL, TRIAL)
                margin = merge(w, BEST, RIVAL)
        best, agreeing = class_of(w, BEST, signatures), 0
        for signature in w.classes[:members]:
            agreeing += signature == best
        is_clear = group > 0 and 2 * agreeing > members and margin > CLEAR_MARGIN
        if (is_clear or agreeing >= AGREEMENT * members) and group + 1 >= least_groups(w):
            break
    return DECODED, (agreeing + 1) / (members + 2) * (1 - 1 / (1 + margin))


@step
def use_odds(w: Workspace, changes: Changes, shot: int) -> None:
    if len(changes.starts) or not w.is_weighed:
        for cause in range(len(w.odds)):
            w.odds[cause] = w.family.odds[cause]
        for change in changes_in(changes, shot):
            w.odds[changes.groups[change]] = math.exp(-abs(changes.weights[change]))
        for part in range(len(w.total)):
            add_up_total(w, part)
        for part in range(len(w.total)):
            add_up_alone(w, part)
        w.is_weighed = len(changes.starts) == 0


@kernel
def decode(
    w: Workspace, reader: Reader, writer: Writer, batch: Batch, changes: Changes, stuck: np.ndarray
) -> None:
    """Decodes the shots whose score is negative, and sets it to their confidence.

    For a shot that nothing explains, it notes a check in `stuck`.
    """
    for shot in range(batch.size):
        if batch.scores[shot] >= 0:
            continue
        w.count, batch.scores[shot] = (
            read_defects(reader, batch.shots, shot * batch.width, w.defects),
            1.0,
        )
        if w.count == 0:
            continue
        use_odds(w, changes, shot)
        w.is_fired[:] = False
        for check in w.defects[: w.count]:
            w.is_fired[check] = True
        stuck[shot], batch.scores[shot] = deliberate(w)
        for part in held(w, BEST):
            flip(writer, out_of(batch, shot), part)
