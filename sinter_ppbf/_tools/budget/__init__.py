"""Error budgets: which noise to fix first. The estimator finds the failures, and probes them."""
