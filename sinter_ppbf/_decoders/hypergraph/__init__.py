"""`ppbf-hypergraph`: belief propagation and ordered statistics, for errors of any size.

`quick` settles the easy shots. For the rest the `ensemble` runs `beliefs`, completes them by
`elimination`, and merges the results. An `engine` does that for one of the `windows` of a model.
`state` says what they share, and `constants` holds all that was tuned.
"""
