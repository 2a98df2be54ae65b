"""Checks that the lattice kernel's hot loops compile to vector instructions, on x86-64.

Try it with NUMBA_CPU_NAME=generic too: the same LLVM then gives SSE2.
"""

import collections
import os
import re
import tempfile

# What each step must contain. SSE2 has no unsigned minimum, and compares instead.
STEPS = {
    "adding influence to ν": "paddd",
    "taking influence from ν": "psubd",
    "finding the least ν": "pminud|pcmpgtd",
    "transposing shots": "psrld",
    "sifting shots": "pand|andps|pternlog",
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache  # Cached code cannot be inspected.
        os.environ["NUMBA_LOOP_VECTORIZE"] = "0"  # So that only our own vectors count.
        from common import Targets
        from models import capacity

        from sinter_ppbf import PPBF
        from sinter_ppbf._decoders.proximity.lattice import matching

        PPBF(capacity("toric", 13, 0.05)).decode([0] * 169)
    (assembly,) = matching.decode.inspect_asm().values()
    with Targets() as targets:
        for step, instruction in STEPS.items():
            found = re.findall(rf"^\s+v?(?:{instruction})\w*\s.*%([xyz]mm)", assembly, re.MULTILINE)
            targets.check(f"{step}, {dict(collections.Counter(found))}", len(found), at_least=1)
