"""What was tuned. Each trades time for errors. Weights are in log odds."""

QUICK_ROUNDS = 12
ROUND_DOUBT, CLUSTER_DOUBT, LEAST_DOUBT = 2.0, 1.0, 12.0

ROUNDS = 8
GROUPS = 8
NOISE = 0.8
AGREEMENT = 0.9
DAMPING = 1.0
MIN_SUM = 1e9
KINDS = 0
LIVE = 2.5e-3

LONG_RUN, LEAST_LOOKAHEAD, LEAST_WINDOW = 3, 3, 200
