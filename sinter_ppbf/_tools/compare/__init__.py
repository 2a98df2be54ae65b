"""Runs decoders side by side, on the same shots.

A `race` streams one experiment's shots to each decoder's `entrant`, which times and scores it, and
`ratio` judges it beside the baseline. A `job` adds stored predictions and learned noise, which go
`by_shot`. `folder` keeps the results of many, and `figure` draws them.
"""
