"""Learns a model's probabilities from detection events, by the likelihood of small `patches`."""
