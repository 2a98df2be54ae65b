"""Edmonds' primal-dual matching algorithm, on pairs of defects found as needed.

`state` gives the invariant, and `forest` the algorithm. `pairs` finds pairs in the `rows`, or by a
`search` of the `network` that stops at `hubs`. `paths` turns the matching into edges, and `gaps`
says how sure it is.
"""
