"""`ppbf-hypergraph`: belief propagation, ordered statistics and exact search, for any errors.

Start at `stages`. It takes shots a `block` at a time, and settles most on cheap `evidence`:
`proofs`, and `passes` of `min_sum`. The rest go to the `ensemble`: `sum_product`, completed by
`osd`. That also finds `loops`, which lead to `rivals`. `gaps` follows a prediction. An `engine`
runs all that on one of the `sliding_windows`. `state` says what they share, and `constants` what
was chosen by measurement.
"""
