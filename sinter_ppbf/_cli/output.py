"""Writes the commands' files."""

import argparse
import pathlib

import sinter

from sinter_ppbf._circuits.code_capacity import NOISES
from sinter_ppbf._sweep.curves import StatFunc
from sinter_ppbf._sweep.families import Families

_MOST_PANELS = 120


def write_files(folder: pathlib.Path, texts: dict[str, str]) -> None:
    """Overwrites nothing else."""
    files = {folder / name: text.encode() for name, text in texts.items()}
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        path.write_bytes(data)


def add_per_round_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--per_round", action="store_true", help="plot logical errors per round, and not per shot"
    )


def write_report(
    stats: list[sinter.TaskStats],
    families: Families,
    args: argparse.Namespace,
    observables_func: StatFunc,
) -> None:
    """Prints the table of thresholds, and saves it with the plots."""
    import matplotlib

    matplotlib.use("agg")
    from sinter_ppbf._sweep.fit import fit_threshold
    from sinter_ppbf._sweep.plot import figure_of
    from sinter_ppbf._sweep.suppression import suppressions

    groups = sinter.group_by(stats, key=lambda stat: (families.name_of(stat), stat.decoder))
    if len(groups) > _MOST_PANELS:
        raise ValueError(
            f"These results make {len(groups)} plots, and the limit is {_MOST_PANELS}. Give "
            "`sinter-ppbf fit` some of them at a time."
        )
    funcs = {"distance_func": families.distance_of, "p_func": families.p_of}
    thresholds: list[tuple[str, ...]] = [("code, noise", "decoder", "threshold")]
    factors = []
    for key, group in sorted(groups.items()):
        thresholds.append((*key, str(fit := fit_threshold(group, **funcs))))
        if group[0].json_metadata.get("noise") not in NOISES:
            found = suppressions(group, families, observables_func, fit.threshold)
            factors += [(*key, *cells) for cells in found]
    text = _table(thresholds)
    if factors:
        text += "\n" + _table([("code, noise", "decoder", "p", "suppression factor Λ"), *factors])

    rounds = (families.rounds_of, observables_func) if args.per_round else None
    figure = figure_of(stats, **funcs, group_func=families.name_of, per_round=rounds)
    args.out_dir.mkdir(parents=True, exist_ok=True)
    for suffix in ("png", "svg"):
        figure.savefig(args.out_dir / f"thresholds.{suffix}", dpi=120)
    (args.out_dir / "thresholds.txt").write_text(text, encoding="utf-8")
    print(text)


def _table(rows: list[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)
