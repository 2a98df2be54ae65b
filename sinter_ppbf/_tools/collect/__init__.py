"""Collects the results of a sweep, here or on a cluster."""
