"""Explanations of a shot, as parts and their causes, for decoders to compare.

`ledger` holds a few explanations and the odds behind them. `merging` costs and improves them.
`lookup` finds those of a few causes, and `search` any that are lighter, with `prices` as its bound.
What predicts otherwise goes in a table of `rivals`.
"""
