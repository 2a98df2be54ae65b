"""Numba and LLVM plumbing. Kernels allocate nothing, and check no bounds."""
