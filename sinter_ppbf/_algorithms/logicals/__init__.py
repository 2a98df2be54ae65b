"""Finds light logical errors. `finder` draws on shortest paths, a `beam` and `information_sets`."""
