"""Estimates logical error rates that sampling cannot reach, for any of sinter's decoders.

`estimate` repeats independent runs of `splitting`, which cools a population of failures from
raised noise to true. The `moves` change sets of faults from the `noise`, and the `judge` asks
the decoder whether they still fail. `weak_spots` samples near light `logicals`, which cooling can
miss. The `tally` combines the runs.
"""
