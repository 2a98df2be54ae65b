"""All that was chosen by measurement. `benchmarks/run.py constants` halves and doubles each.

Margins and weights are in log odds. They were chosen on colour circuits of distance 7 and 9, on
bicycle circuits, and on check matrices of 23 to 1,536 columns. A shot's size is its observed parts.
"""

from sinter_ppbf._core.native.structs import Struct


class Tuning(Struct):
    # Work limits. More costs time, and what one leaves undone lowers a shot's gaps.
    patience: int = 3  # Beliefs have stalled after so many iterations that bring no progress.
    effort: int = 2  # A search may look at each entry of its table so many times,
    proof: int = 1 << 17  # or at so many entries, where its answer is the last word on a shot,
    glance: int = 1 << 12  # or so many in the fast tier.
    groups: int = 24  # The most that the ensemble runs, of eight members each.
    sweepers: int = 2  # So many members of a group seek loops. With links, later groups have one.

    # The evidence on which a shot stands. These decide answers.
    handicap: float = 1.5  # On each part of its explanation.
    heavy: float = 42.0  # Past this weight of a logical error, the other basis may go unasked,
    few_members: int = 3  # and so many noisy members must agree, as in the fast tier.
    members: int = 8  # Elsewhere, so many. The fast tier runs so many more if a rival is close.
    agreeing: int = 6  # With links, so many of the ensemble's must agree,
    quorum: int = 3  # or so many groups' worth, where a rival is close.
    proved: int = 4  # With links, a shot up to this size needs a search that finishes.
    small: int = 9  # One up to this size that the passes doubt gets the ensemble, and a search.
    sparse: int = 12  # The search of a shot past this size is local.
    close_margin: float = 6.0  # A rival within this is close. It is summed by class.
    sure_margin: float = 14.0  # Past this, no rival is sought.
    shortlist: float = 8.0  # Ordered statistics leaves parts with heavier beliefs for last.
    # Costs see the other basis as it suits the best, and so overstate a gap. Beliefs understate it.
    belief_share: float = 0.3


TUNING = Tuning()
# By member: the spread of the noise on each prior, and the power to which each message is raised,
# since short loops count evidence twice. Large bicycle codes like the first, colour codes the last.
MEMBERS = (
    (0.6, 0.7, 0.8, 0.8, 0.9, 1.0, 1.1, 1.2),
    (1.0, 1.0, 1.0, 0.9, 1.0, 0.85, 0.85, 0.85),
)
ENTROPY = 0.5  # See `units`.
