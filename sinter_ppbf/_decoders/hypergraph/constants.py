"""What was tuned. Each trades time for errors. Weights are in log odds."""

# The quick stage is believed if its explanation weighs under this share of the lightest logical
# error. Or else that error must outweigh a *doubt*: a constant, and so much for each round, and for
# each unit of the heaviest cluster. These were drawn to leave out nearly all the shots that it got
# wrong and the ensemble got right, among two million from bicycle, colour and surface codes.
LIGHT_SHARE = 0.55
LIGHT_MARGIN = 1.0  # Added to the weight, so that the near ties of tiny codes go to the ensemble.
LEAST_DOUBT, ROUND_DOUBT, CLUSTER_DOUBT = 42.0, 0.6, 0.25
QUICK_ROUNDS, LIGHT_ROUNDS = 11, 3  # The second is the most if the doubt is always too great.

# The ensemble's were chosen on colour codes of distance 7 and 9, the [[72,12,6]] code, and the
# [[144,12,12]] code at p = 0.5%.
GROUPS = 24  # The most, of eight members each.
FIRST_ROUNDS, LATER_ROUNDS = 4, 7  # For the first group, and the others.
# By member: the spread of the noise on each prior, and the power to which each vote is raised,
# since short loops count evidence twice. Large bicycle codes like the first, colour codes the last.
NOISES = (0.6, 0.7, 0.8, 0.8, 0.9, 1.0, 1.1, 1.2)
DAMPINGS = (1.0, 1.0, 1.0, 0.9, 1.0, 0.85, 0.85, 0.85)
LIVE = 0.02  # A part supports its partners unless its checks have cut its odds by this factor.
AGREEMENT = 0.9  # No more groups run once this share of the members agree with the best,
CLEAR_MARGIN = 20.0  # or half do, after two groups, and the others' explanations cost so much more;
# unless it has few parts, and they flip more than so many detectors for each defect. Chosen on
# colour codes, with faults on under half the distance.
FEW_PARTS, HIDDEN = 8, 1.45

# Windows are used past so many distances. They commit one distance, or so many detectors, and look
# half a distance ahead, or so many layers.
LONG_RUN, LEAST_WINDOW, LEAST_LOOKAHEAD = 3, 200, 4
