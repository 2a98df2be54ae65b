"""A model as whole errors, and the views of it that decoders ask for."""
