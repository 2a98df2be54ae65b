"""`Matching`, which stands in for `pymatching.Matching`."""
