"""The decoders: a folder for each, and the `table` of their names."""
