"""The loop over shots, and the stages before the ensemble."""

import math

import numpy as np

from sinter_ppbf._algorithms.blossom.forest import match, release
from sinter_ppbf._algorithms.blossom.logicals import Logicals
from sinter_ppbf._algorithms.blossom.paths import trace, trace_log
from sinter_ppbf._algorithms.blossom.state import Matcher
from sinter_ppbf._algorithms.explanations.ledger import BEST, FIXED, clear, enqueue, held, hold
from sinter_ppbf._core.native.intrinsics import clock
from sinter_ppbf._core.native.jit import branching_kernel, routine, step
from sinter_ppbf._core.native.structs import Struct
from sinter_ppbf._core.runtime.batch import (
    DECODED,
    FULL,
    PAUSED,
    Batch,
    Reader,
    Writer,
    flip,
    out_of,
    read_defects,
)
from sinter_ppbf._core.runtime.changes import Changes, changes_in, listed
from sinter_ppbf._decoders.correlated.agreement import is_in_doubt
from sinter_ppbf._decoders.correlated.gaps import correlated_gap, gap_within
from sinter_ppbf._decoders.correlated.passes import FREE, add_edges, give_defects, use_weights
from sinter_ppbf._decoders.correlated.state import (
    Doubts,
    Workspace,
    find_defects,
    toggle,
    weigh,
    weigh_alone,
    weigh_total,
)


class Pieces(Struct):
    """Of a family, those that flip observables."""

    logicals: Logicals
    lightest: np.ndarray  # By piece: its lightest logical error, or 0 if that can change,
    limits: np.ndarray  # the gap past which a plain matching stands,
    handicaps: np.ndarray  # and what `agreement` adds to an edge, in ticks.
    is_self_linked: np.ndarray  # Whether its links lie within it.
    reach: int  # As in `Layers`.
    rest: Reader  # For the pieces that flip no observable.
    needs_rest: bool  # Whether those must be matched in every shot.
    closed: np.ndarray  # By check: one check of its component if that has no exit. May be empty.
    changes: Changes  # To the causes.


class Scratch(Struct):
    plain: Matcher  # For the first matching. The workspace's is for the later ones.
    work: Workspace
    doubts: Doubts
    defects: np.ndarray
    edges: np.ndarray  # What the first matching has traced.
    is_open: np.ndarray  # By piece: whether its matching does not stand yet.
    is_active: np.ndarray  # By layer: whether a rival is within reach.
    seeds: np.ndarray  # Those in the active layers.
    num_edges: int = 0


@step
def decode_shot(
    pieces: Pieces, s: Scratch, reader: Reader, writer: Writer, batch: Batch, shot: int
) -> int:
    w, start, has_changes = s.work, shot * batch.width, len(pieces.changes.starts) > 0
    count = read_defects(reader, batch.shots, start, s.defects)
    has_rest = pieces.needs_rest or len(pieces.closed) > 0
    if has_rest:
        count += read_defects(pieces.rest, batch.shots, start, s.defects[count:])
    outcome = odd_check(pieces.closed, w.parities, s.defects[:count])
    if count == 0 or outcome != DECODED:
        return outcome
    if has_changes:
        change_odds(s, pieces.changes, shot, False, False)

    outcome = match_plainly(pieces, s, writer.quiet, s.defects[:count], len(batch.scores.gaps) > 0)
    is_open = w.sizes[BEST] > 0
    if outcome == DECODED and is_open:
        if not has_rest:
            count += read_defects(pieces.rest, batch.shots, start, s.defects[count:])
        outcome = match_the_others(s, s.defects[:count])
        if outcome == DECODED:
            narrow_down(s, pieces.reach)
            change_odds(s, pieces.changes, shot, False, True)
            outcome = match_with_links(
                pieces, s, batch.scores.gaps[shot * len(pieces.limits) :], shot
            )
        for slot in (BEST, FIXED):
            if outcome == DECODED:
                for edge in held(w, slot):
                    flip(writer, out_of(batch, shot), edge)
            clear(w, slot)
    elif outcome == DECODED:
        for edge in s.edges[: s.num_edges]:
            flip(writer, out_of(batch, shot), edge)

    if has_changes:
        change_odds(s, pieces.changes, shot, True, is_open)
    return outcome


@step
def odd_check(closed: np.ndarray, parities: np.ndarray, defects: np.ndarray) -> int:
    """A defect of which there are an odd number with no way out, or `DECODED`."""
    found = DECODED
    if len(closed):
        for check in defects:
            parities[closed[check]] ^= 1
        for check in defects:
            if parities[closed[check]] and closed[check] < len(closed):
                found = check
            parities[closed[check]] = 0
    return found


@routine
def change_odds(s: Scratch, changes: Changes, shot: int, is_undone: bool, both: bool) -> None:
    """Weighs anew the edges of a shot's changed causes: for the plain matcher, or for both."""
    w, plain_weights, count = s.work, s.plain.tables.network.weights, 0
    for change in changes_in(changes, shot):
        cause, odds = changes.groups[change], math.exp(-abs(changes.weights[change]))
        w.odds[cause] = w.tanner.odds[cause] if is_undone else odds
        for edge in listed(w.tanner.parts_of, cause):
            count = enqueue(w, edge, count)
    for edge in w.queue[:count]:
        weigh_total(w, edge)
        plain_weights[edge], w.is_seen[edge] = w.total_weights[edge], 0
    if both:
        for edge in w.queue[:count]:
            weigh_alone(w, edge)
            w.network.weights[edge] = w.alone_weights[edge]


@step
def may_have_rival(pieces: Pieces, m: Matcher, piece: int, wants_gaps: bool) -> bool:
    """A shortcut past the later stages, by bounds that the matcher has at hand.

    A rival differs by a logical error, and saves at most twice the sum of the duals. Where its
    class can be forced, one more augmentation bounds it more tightly.
    """
    duals, limit, logicals = 0, pieces.limits[piece], pieces.logicals
    for a in range(1, m.count + 1):
        duals += m.vertices[a].base
    if max(pieces.lightest[piece] - 2 * duals / m.tables.network.scale, 0.0) >= limit:
        return False
    if logicals.has_sides[piece] or wants_gaps:
        return gap_within(m, logicals, piece, listed(logicals.seeds, piece), limit, limit) < limit
    m.probe.room = 0  # It may be anywhere.
    return True


@routine
def match_plainly(
    pieces: Pieces, s: Scratch, quiet: np.ndarray, defects: np.ndarray, wants_gaps: bool
) -> int:
    """Traces what may flip an output into `edges`, and the open pieces whole into `BEST`."""
    m, s.num_edges = s.plain, 0
    m.probe.room = len(m.probe.is_doubted) // pieces.reach + 1  # By then nearly all are in reach.
    for piece in range(len(pieces.limits) + pieces.needs_rest):
        count, s.is_open[piece] = give_defects(m, s.work.tanner, defects, piece, FREE), False
        if count == 0:
            continue
        outcome = match(m, count)
        if outcome != DECODED:
            return outcome
        trace(m, quiet)
        if m.is_full or s.num_edges + m.num_edges > len(s.edges):
            return FULL
        for edge in m.edges[: m.num_edges]:
            s.edges[s.num_edges], s.num_edges = edge, s.num_edges + 1
        if piece < len(pieces.limits) and may_have_rival(pieces, m, piece, wants_gaps):
            trace_log(m)
            add_edges(s.work, BEST, m)
            s.is_open[piece] = True
        if m.is_full:
            return FULL
        release(m)
    return DECODED


@routine
def match_the_others(s: Scratch, defects: np.ndarray) -> int:
    """The pieces that are not open are evidence for those that are."""
    m, owners, count = s.plain, s.work.tanner.check_pieces, 0
    for check in defects:
        if not s.is_open[owners[check]]:
            m.defects[count], count = check, count + 1
    outcome = match(m, count)
    if outcome != DECODED:
        return outcome
    trace(m, m.depths[:0])
    add_edges(s.work, BEST, m)
    release(m)
    return FULL if m.is_full else DECODED


@routine
def narrow_down(s: Scratch, reach: int) -> None:
    """Moves the edges that are out of every rival's reach from `BEST` to `FIXED`."""
    w, probe = s.work, s.plain.probe
    s.is_active[:] = probe.room == 0
    for layer in range(len(probe.is_doubted)):
        if probe.is_doubted[layer]:
            s.is_active[max(layer - reach, 0) : layer + reach + 1] = True
    probe.is_doubted[:] = False
    old, w.sizes[BEST] = held(w, BEST), 0
    for edge in old:
        is_active = s.is_active[probe.layers[w.tanner.ends[2 * edge]]] == 1
        hold(w, BEST, edge, is_active)
        hold(w, FIXED, edge, not is_active)
    find_defects(w, BEST)


@routine
def match_with_links(pieces: Pieces, s: Scratch, gaps: np.ndarray, shot: int) -> int:
    """Tests each open piece, or finds its gap. What is still open is left for the ensemble."""
    is_any_open = False
    for piece in range(len(pieces.limits)):
        if s.is_open[piece]:
            if len(gaps):
                s.is_open[piece] = find_gap(pieces, s, piece, gaps)
            else:
                s.is_open[piece] = is_in_doubt(
                    s.work, piece, pieces.handicaps[piece], pieces.is_self_linked[piece] == 1
                )
            is_any_open |= s.is_open[piece] == 1
        if s.work.matcher.is_full or s.doubts.count[0] == len(s.doubts.shots):
            return FULL
    if is_any_open:
        enter_doubt(s, shot, len(pieces.limits), pieces.reach)
    s.work.is_doubted[:] = False
    return DECODED


@step
def find_gap(pieces: Pieces, s: Scratch, piece: int, gaps: np.ndarray) -> bool:
    """Returns whether the ensemble is to find it more closely, by forcing each class."""
    family, logicals, count = s.work.tanner, pieces.logicals, 0
    for edge in listed(logicals.seeds, piece):
        if s.is_active[family.layers[family.ends[2 * edge]]]:
            s.seeds[count], count = edge, count + 1
    # Beyond the active layers, all that is known is that no rival is within the first limit.
    known, tuning = np.inf if len(s.is_active) == 1 else pieces.limits[piece], family.tuning
    gap = correlated_gap(s.work, logicals, piece, s.seeds[:count], known)
    is_forced = gap < tuning.close_gap and logicals.has_sides[piece] == 1
    if not s.work.matcher.is_full:
        gaps[piece] = known if is_forced or gap == known else tuning.gap_share * gap
    return is_forced


@step
def enter_doubt(s: Scratch, shot: int, num_pieces: int, reach: int) -> None:
    doubts, marks = s.doubts, s.work.is_doubted
    row, doubts.count[0] = doubts.count[0], doubts.count[0] + 1
    doubts.shots[row] = shot
    doubts.corrections[row * doubts.width : (row + 1) * doubts.width] = 0
    for slot in (BEST, FIXED):
        for edge in held(s.work, slot):
            toggle(doubts, row, edge)
    for piece in range(num_pieces):
        doubts.pieces[row * num_pieces + piece] = s.is_open[piece]
    windows = doubts.windows[row * doubts.num_windows : (row + 1) * doubts.num_windows]
    windows[:] = False
    for layer in range(len(marks)):
        windows[layer // reach] |= marks[layer]


@branching_kernel
def decode(
    pieces: Pieces, s: Scratch, reader: Reader, writer: Writer, batch: Batch
) -> tuple[int, int]:
    """Any gaps are by shot and piece."""
    w, began = s.work, clock()
    if not w.is_weighed:
        weigh(w)
        use_weights(w, w.alone_weights)
        if not s.plain.tables.is_tabled:
            for edge in range(len(w.total)):
                s.plain.tables.network.weights[edge] = w.total_weights[edge]
    for shot in range(batch.first, batch.size):
        outcome = decode_shot(pieces, s, reader, writer, batch, shot)
        if outcome != DECODED:
            return shot, outcome
        if clock() != began:
            return shot + 1, PAUSED
    return DECODED, DECODED
