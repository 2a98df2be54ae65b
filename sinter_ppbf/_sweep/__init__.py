"""Threshold sweeps: collecting, fitting and plotting, on sinter's types and CSV."""
