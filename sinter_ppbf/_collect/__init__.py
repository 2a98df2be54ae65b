"""Collecting results, here or on a cluster, and the files that they are kept in."""
