"""`ppbf-exact`: a lightest matching, on summed paths. The matcher itself is `_blossom`."""
