"""Analysing results: their families, fits, plots and reports."""
