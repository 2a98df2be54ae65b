"""Errors against speed, for our decoders and every peer that is installed. About ten minutes.

The optional peers are `pip install beliefmatching tesseract-decoder`.
"""

import matplotlib.pyplot as plt
import numpy as np
from common import DECODERS, describe_machine, race, report, save_figure, save_table
from models import capacity, si1000
from rivals import installed

FAST = ["pymatching", "pymatching-correlated", "ppbf", "ppbf-soft", "ppbf-exact", "ppbf-correlated"]
CASES = {
    "SI1000, d = 5, p = 0.3%": si1000(5, 0.003),
    "depolarizing, rotated, L = 9, p = 9%": capacity("rotated", 9, 0.09, "depolarizing"),
}


def plot(rows):
    figure, axes = plt.subplots(1, 2, figsize=(9.6, 3.9), sharey=True, layout="constrained")
    for ax, case in zip(axes, CASES, strict=True):
        own = [row for row in rows if row["case"] == case]
        for colour, row in enumerate(own):
            speed = own[0]["microseconds"] / row["microseconds"]
            ratio, is_ours = row["errors"] / own[0]["errors"], row["decoder"].startswith("ppbf")
            style = {"marker": "o" if is_ours else "s", "color": f"C{colour}", "linestyle": ""}
            ax.errorbar(
                speed, ratio, 2 * ratio / np.sqrt(row["errors"]), label=row["decoder"], **style
            )
        ax.set(title=case, xscale="log", yscale="log", xlabel="speed ÷ PyMatching's")
        ax.set_yticks([0.3, 0.5, 0.7, 1, 2, 3, 5], ["0.3", "0.5", "0.7", "1", "2", "3", "5"])
        ax.minorticks_off()
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("logical errors ÷ PyMatching's")
    axes[0].legend(loc="upper left", fontsize=9)
    return figure


if __name__ == "__main__":
    print(describe_machine())
    decoders = {name: DECODERS[name] for name in FAST} | {
        name: peer for name, peer in installed().items() if name in ("tesseract", "beliefmatching")
    }
    rows = [
        report(case=case, decoder=name, **result._asdict())
        for case, circuit in CASES.items()
        for name, result in race(circuit, decoders, seconds=0, errors=1200).items()
    ]
    save_table("peers", rows)
    save_figure("peers", plot(rows))
