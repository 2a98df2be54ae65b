"""Runs decoders side by side, on the same shots.

`comparison` streams the shots from `sources` to each decoder's `entrant`, which times and scores
it. `ratio` judges it beside the baseline, and `figure` draws them all.
"""
