"""The tables and figures of some fits."""
