"""`ppbf-hypergraph`: belief propagation, ordered statistics and exact search, for any errors.

Start at `stages`, which predicts each shot. Its candidates come from `min_sum`, and doubtful shots
go to the `ensemble`: `sum_product`, completed by `osd`. That also finds `loops`, which lead to
`rivals`. `gaps` follows a prediction. An `engine` runs all that on one of the `sliding_windows`.
`state` says what they share, and `constants` holds all that was chosen by measurement.
"""
