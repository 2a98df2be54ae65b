"""Edmonds' primal-dual matching algorithm, on pairs of defects found as needed.

`state` gives the invariant, and `forest` the algorithm. Erased edges go first, by `peeling`.
`pairs` finds pairs in the `rows`, or by a `search` of the `network` that stops at `hubs`. `paths`
turns the matching into edges, and `logicals` says how sure it is, by `gaps` or by `loops`.
"""
