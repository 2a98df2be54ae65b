"""Turns what users bring (models, check matrices, files, shots) into checked arrays."""
