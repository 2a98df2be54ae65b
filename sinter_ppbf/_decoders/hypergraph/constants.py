"""What was tuned. Each trades time for errors. `benchmarks/run.py constants` moves them all.

Weights are in log odds. They were chosen on colour circuits of distance 7, on bicycle circuits,
and on check matrices from 23 to 1,536 columns.
"""

from sinter_ppbf._native.structs import Struct


class Effort(Struct):
    """How hard a group of members looks for rivals."""

    sweepers: int  # So many members seek loops among the likely parts.
    tries: int  # So many loops that change the class are improved.
    leaners: int  # So many members favour a rival that is known.


class Tuning(Struct):
    # The quick stage is believed if its explanation weighs under this share of the lightest logical
    # error. Or else that error must outweigh a *doubt*: a constant, and so much for each round, and
    # for each unit of the heaviest cluster. These were drawn to leave out nearly all the shots that
    # it got wrong and the ensemble got right, among two million. On a check matrix it is also
    # believed within `light_rounds`, or if no cluster is half a logical error.
    light_share: float = 0.55
    least_doubt: float = 42.0
    round_doubt: float = 0.6
    cluster_doubt: float = 0.25
    light_rounds: int = 3
    quick_rounds: int = 11

    groups: int = 24  # The most, of eight members each.
    first_rounds: int = 4  # Of beliefs, for the first group,
    later_rounds: int = 7  # and the others.
    # A part supports its partners unless its checks have cut its odds by this factor.
    live: float = 0.02
    likely: float = 1e-6  # A part is likely if some member gives it these odds.
    plain: Effort = Effort(sweepers=2, tries=8, leaners=3)
    # A rival within this margin is close: it is costed, leant to by so much, and summed by class.
    close_margin: float = 6.0
    # Groups run until eight members agree with the best, or so many if links leave a rival close.
    close_quorum: int = 24

    # For gaps one more group runs, and then so many more while the margin is under this.
    thorough: Effort = Effort(sweepers=8, tries=64, leaners=8)
    gap_groups: int = 2
    sure_margin: float = 14.0
    # Costs see the other basis as it suits the best, and so overstate a gap. Beliefs understate it.
    belief_share: float = 0.3


TUNING = Tuning()
# By member: the spread of the noise on each prior, and the power to which each vote is raised,
# since short loops count evidence twice. Large bicycle codes like the first, colour codes the last.
NOISES = (0.6, 0.7, 0.8, 0.8, 0.9, 1.0, 1.1, 1.2)
DAMPINGS = (1.0, 1.0, 1.0, 0.9, 1.0, 0.85, 0.85, 0.85)
ENTROPY = 0.5  # See `units`.
# Windows are used past so many distances. They commit one distance, or so many detectors, and look
# half a distance ahead, or so many layers.
LONG_RUN, LEAST_WINDOW, LEAST_LOOKAHEAD = 3, 200, 4
