"""The square lattice, in plain NumPy, for the paper's kernel and its hardware alike."""
