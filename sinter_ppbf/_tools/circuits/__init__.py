"""Codes, experiments and noise models, as Stim circuits."""
