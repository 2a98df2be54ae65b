"""The paper's decoder, `ppbf` and `ppbf-literal`.

Read `_lattice.influence`, then `lattice.bf` and `lattice.matching`. `local` follows the
same rules off the lattice, and `decoder` says which of the two decodes a piece.
"""
