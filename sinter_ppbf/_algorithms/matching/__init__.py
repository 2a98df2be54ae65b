"""Runs the matcher of `_blossom` on a whole model: predictions, gaps, and weights by shot."""
