"""All that was chosen by measurement. `benchmarks/run.py constants` halves and doubles each.

Margins are in log odds. They were chosen on memories of distance 3 to 9, two tori, a honeycomb code
and a lattice surgery, as the cheapest values at which the errors had stopped falling.
"""

from sinter_ppbf._core.native.structs import Struct


class Tuning(Struct):
    # The evidence on which a shot stands. These decide answers.
    # A plain matching stands if no rival can be within a limit. A better code's errors
    # hide at larger gaps, so that is a share of its lightest logical error, within bounds.
    limit_share: float = 0.22
    least_limit: float = 5.0
    most_limit: float = 12.0
    close_gap: float = 5.0  # The handicap that a matching must survive, in a correlated pass.
    clear_margin: float = 0.8  # A forced class that leads by this has won.

    # Work limits.
    members: int = 2  # Of the ensemble.
    iterations: int = 5  # Of belief propagation.
    reach: float = 0.7  # In code distances: how far past a doubt a long run is matched again.

    # How evidence is weighed.
    trust: float = 2.5  # In the ensemble, an edge's evidence for a link is this times its share.
    noise: float = 0.7  # The spread of what a member adds to each weight.
    belief_scale: float = 3.0  # Beliefs count each check twice, and overstate log odds by this.
    belief_favour: float = 0.8  # The class that beliefs choose wins unless it costs this much more,
    few_favour: float = 12.0  # and likewise that of one or two faults.
    gap_share: float = 0.75  # A correlated pass overstates its gap, so this much is reported.


TUNING = Tuning()
