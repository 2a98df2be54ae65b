"""Numba kernels. They see arrays and nothing else, allocate nothing, and check no bounds."""
