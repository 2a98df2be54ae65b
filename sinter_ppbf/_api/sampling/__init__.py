"""Samples a circuit's shots from the errors that happen, where that is exact and faster."""
