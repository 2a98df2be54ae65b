"""All that was chosen by measurement. `benchmarks/run.py constants` halves and doubles each.

Margins are in log odds. They were chosen on colour circuits of distance 7, on bicycle circuits, and
on check matrices of 23 to 1,536 columns.
"""

from sinter_ppbf._native.structs import Struct


class Tuning(Struct):
    # Budgets. More costs time, and what one leaves undone lowers a shot's gaps.
    patience: int = 3  # Beliefs have stalled after so many iterations that bring no progress.
    effort: int = 2  # A search may look at each entry of its table so many times,
    proof: int = 1 << 17  # or at so many entries, where its answer is the last word on a shot
    sparse: int = 12  # of up to so many parts. The search of a larger one is local.
    groups: int = 24  # The most that the ensemble runs, of eight members each.
    sweepers: int = 2  # So many members of a group seek loops. For gaps, all do.
    quorum: int = 3  # So many groups' worth of members must agree, where a rival is close.

    close_margin: float = 6.0  # A rival within this is costed with care, and summed by class.
    sure_margin: float = 14.0  # Past this, the other basis is not asked, and no rival is sought.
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
