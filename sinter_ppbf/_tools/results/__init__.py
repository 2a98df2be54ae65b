"""The files that results are kept in, and resumed from."""
