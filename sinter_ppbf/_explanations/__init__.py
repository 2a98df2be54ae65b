"""Explanations of a shot in two tanner, as `_model.causes` has them, for decoders to compare.

`ledger` holds a few explanations and the odds behind them. `merging` costs and improves them.
`lookup` finds those of a few causes.
"""
