"""What was tuned. Each trades time for errors. Gaps and margins are in log odds.

Unless said otherwise, they were chosen on memories of distance 3 to 7, as the cheapest values at
which the errors had stopped falling.
"""

# A plain matching is in doubt below this gap. The better a code, the more its errors hide at large
# gaps, so the limit is a share of an empty shot's gap, within these bounds. Under one in a thousand
# of plain matching's errors lay past the upper one, at distances 9 to 17.
LEAST_LIMIT, LIMIT_SHARE, MOST_LIMIT = 5.0, 0.22, 12.0
LEAST_TORUS_LIMIT = 6.5  # With no boundary, loops estimate the gap, and overstate it.
# After one correlated pass it is in doubt below this gap, or this estimate by loops. Members always
# run below the third. Errors are then within 3% of those of running the ensemble on every doubt.
SECOND_LIMIT, SECOND_LOOP_LIMIT, CLOSE_LOOP = 3.7, 5.0, 3.0
SECOND_SHARE = 0.75  # Of that gap is reported, since a pass overstates. Fitted to errors seen.
# Where links lie within a piece, as in Floquet codes, a pass confirms itself, and the limits are so
# many times higher. Chosen on a honeycomb code.
SELF_LINKED = 2.0

# In code distances: how far past a doubt the matching is redone, and how long an experiment must
# be for that to pay. Chosen on runs of 100 to 250 rounds at distance 5 and 7.
REACH, LONG_RUN = 0.7, 4

# An edge that was matched is evidence for its links, by so many times their share of it. The gate
# takes the share as it is, which keeps its gaps honest.
TRUST = 2.5
BELIEF_ROUNDS = 5
BOLDNESS = 3.0  # Belief weights count each check twice, and overstate log odds by this factor.
CLEAR_BELIEF = 1.1  # Beliefs that are so sure decide alone.
CLEAR_MARGIN = 0.65  # No member is run past this margin.
MEMBERS = 2
NOISE = 0.7  # The spread of what a member adds to each weight.
