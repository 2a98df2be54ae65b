"""`ppbf-hypergraph`: belief propagation and ordered statistics, for errors of any size.

`quick` settles the easy shots. For the rest the `ensemble` runs `beliefs`, and completes them by
`elimination`. That also finds `loops`, from which come the `rivals` that give a gap. An `engine`
does all that for one of the `windows` of a model. `state` says what they share, `units` scales the
weights, and `constants` holds all that was tuned.
"""
