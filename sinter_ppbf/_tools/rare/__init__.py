"""Estimates logical error rates that sampling cannot reach, for any of sinter's decoders.

`estimate` first takes a `census` of the sets of few faults. The rest is left to independent `runs`,
which the `tally` combines. In a run, `splitting` cools a population of failures from raised noise
to true: `moves` change sets of faults, and the `judge` asks the decoder whether they still
fail. `weak_spots` samples near light logical errors and the census's failures, which cooling can
miss. If every detector is postselected, a run is a random beam over undetected errors instead.
For an error budget, each run also `probes` its failures.
"""
