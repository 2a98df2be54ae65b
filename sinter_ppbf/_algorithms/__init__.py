"""Algorithms that several decoders or tools share."""
