"""Logical errors, and a code's logical `operators`.

The `finder` of light ones draws on shortest paths, a `beam` and `information_sets`.
"""
