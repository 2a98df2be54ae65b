"""Joins stored results into families. `threshold` and `fit` both do it here, so they agree."""

import dataclasses
import pathlib
from collections.abc import Mapping, Sequence

import sinter

from sinter_ppbf._core.read.numbers import require_integer
from sinter_ppbf._core.read.results import read_results
from sinter_ppbf._tools.experiment.metadata import OF_MATRICES, is_number, task_key
from sinter_ppbf._tools.fitting.decays import decays_of, slope_rows
from sinter_ppbf._tools.fitting.families import Families, families_of
from sinter_ppbf._tools.fitting.points import checked, counts_of
from sinter_ppbf._tools.fitting.rows import Row, rows_of, text_of
from sinter_ppbf._tools.fitting.where import chosen
from sinter_ppbf._tools.results.estimates import Estimate, read_estimates
from sinter_ppbf._tools.results.facts import Facts, read_facts, shortfall

_SATURATING = 0.01  # Past this rate a shot, the rate a round depends on the number of observables.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reading:
    """How rows are to be read, as `fit`'s flags say."""

    distance_key: str = "d"
    error_rate_key: str = "p"
    rounds_key: str | None = None
    where: Sequence[str] = ()
    group_by: list[str] | None = None
    add_up: bool = False
    observables: int | None = None
    per_round: bool = False

    def families_in_files(self, files: list[pathlib.Path]) -> tuple[Families, list[str]]:
        """With notes for the reader. A stats.csv brings the estimates and facts beside it."""
        if self.observables is not None:
            require_integer("--observables", self.observables, 1, 10**6)
        paths = {path.resolve(): path for path in files}.values()
        beside = [path.with_name(Estimate.FILE) for path in paths if path.name == "stats.csv"]
        of_estimates = beside + [path for path in paths if Estimate.is_in(path)]
        found = {k: v for path in of_estimates for k, v in read_estimates(path).items()}
        stats = [stat for path in paths if path not in of_estimates for stat in read_results(path)]
        if not (stats or found):
            raise ValueError(f"There are no results in {', '.join(map(str, paths))}. Collect some.")
        facts = {k: v for own in {p.parent for p in paths} for k, v in read_facts(own).items()}
        keys = self.distance_key, self.error_rate_key, self.rounds_key
        rows = chosen(rows_of(stats, found.values(), *keys), self.where)
        names = list(dict.fromkeys(key for row in rows for key in row.metadata))
        self._require_keys(rows, names)
        families, notes = families_in(rows, facts, self)
        if all(row.d is None for row in rows):
            cure = f"Choose a --distance_key from {', '.join(names)}."
            notes.append(f"No row has the distance {self.distance_key!r}. {cure}")
        return families, notes

    def _require_keys(self, rows: list[Row], keys: list[str]) -> None:
        for key in self.group_by or ():
            if key not in keys:
                raise ValueError(f"No metadata has the key {key!r}. Choose from {keys}.")
        has_rates = any(is_number(x) and 0 < x < 1 for row in rows for x in row.metadata.values())
        is_wanted = has_rates if self.error_rate_key == "p" else self.error_rate_key
        if is_wanted and all(row.p is None for row in rows):
            raise ValueError(
                f"No metadata has a number for {self.error_rate_key!r}. Name the right key with "
                f"--error_rate_key, from {keys}, or give it '' if there is none."
            )
        if (self.per_round or self.rounds_key) and all(row.rounds is None for row in rows):
            raise ValueError(
                f"The metadata gives no rounds. Name the key with --rounds_key, from {keys}."
            )


def families_in(
    rows: list[Row], facts: Mapping[str, Facts], reading: Reading
) -> tuple[Families, list[str]]:
    """With notes for the reader."""
    (rows, notes), kept, is_guessing = _latest_matrices(rows, facts), [], False
    tasks = sinter.group_by(rows, key=lambda r: task_key(r.stat.decoder, r.stat.json_metadata))
    for own in tasks.values():
        ids = {row.stat.strong_id for row in own}
        known = [facts[strong_id] for strong_id in sorted(ids & facts.keys())]
        if not reading.add_up and len({fact.circuit for fact in known} | ids - facts.keys()) > 1:
            notes.append(
                f"{own[0]} has {len(ids)} strong_ids, so it may be several circuits, and is left "
                "out. If it is one, pass --add_up."
            )
        elif reading.per_round and own[0].rounds is None:
            notes.append(f"{own[0]} gives no rounds, and is left out.")
        else:
            count = reading.observables or (known[0].observables if known else 0)
            fact = known[0] if known else None
            kept += checked([row._replace(observables=count or 1, facts=fact) for row in own])
            errors, shots = counts_of(own)
            is_guessing |= not count and bool(own[0].rounds) and errors > _SATURATING * shots
    families, more = families_of(kept, keys=reading.group_by)
    families, clashes = _with_slopes(families, reading.group_by or [])
    more += clashes
    if not families:
        cure = " Name the key that parts them in --group_by." if more and reading.group_by else ""
        raise ValueError(f"No rows are left to fit. {(more + notes)[0]}{cure}")
    if any(row.d is not None for row in rows):
        lost = (row for row in kept if row.d is None and row.p is not None)
        more += [f"{row} has no distance, and is drawn but not fitted." for row in lost]
    more += [
        f"The estimate of {row} enters no fit. {row.estimate.problem}"
        for row in kept
        if row.estimate is not None and row.estimate.problem
    ]
    if is_guessing:
        more.append(
            "Rates per round take a shot to have one observable. If not, pass --observables."
        )
    short = {
        f"In {row.code} of {name or 'the results'}, {text}": None
        for (name, _), own in families.items()
        for row in own
        if row.facts and (text := shortfall(row.facts.fewest_faults, row.d))
    }
    return families, [*short, *notes, *more]


def _with_slopes(families: Families, keys: list[str]) -> tuple[Families, list[str]]:
    """Where rounds are swept, their slopes make a family, unless they are to be fitted apart.

    That of one count of rounds is then kept only for a threshold, or for rows that are in no sweep.
    """
    rows = {
        id(row.stat): row for own in families.values() for row in own if row.rounds_key not in keys
    }
    slopes, notes = families_of(slope_rows(decays := decays_of([*rows.values()]), keys), keys=keys)
    swept = {text_of([x.row.decoder, x.row.metadata]) for own in decays for x in own.points}
    kept = {(f"{name}, over rounds".lstrip(", "), own): x for (name, own), x in slopes.items()}
    for key, own in families.items():
        if not all(text_of([row.decoder, row.metadata]) in swept for row in own):
            kept[key] = own
        elif len({row.p for row in own}) > 1 and len({row.d for row in own}) > 1:
            kept[key] = [row._replace(is_swept=True) for row in own]
    return kept, notes


def _latest_matrices(rows: list[Row], facts: Mapping[str, Facts]) -> tuple[list[Row], list[str]]:
    """Leaves out the rows of a code's file from before it was edited, and says so."""

    def file_of(row: Row) -> str:
        swept = ("p", "noise", "r", "basis", *OF_MATRICES)
        named = {key: value for key, value in row.metadata.items() if key not in swept}
        return repr(
            [
                sorted(named.items()),
                known.name if (known := facts.get(row.stat.strong_id)) else row.size,
            ]
        )

    ours = [row for row in rows if isinstance(row.metadata.get("matrices"), str)]
    ours.sort(key=lambda row: row.estimate is None)  # Only the sampled rows are in order of time.
    latest = {file_of(row): row.metadata["matrices"] for row in ours}
    sizes = {(row.code, latest[file_of(row)]) for row in ours}
    kept, notes = [], {}
    for row in rows:
        if not isinstance(digest := row.metadata.get("matrices"), str):
            kept.append(row)
        elif digest in latest.values():
            is_alike = sum(code == row.code for code, _ in sizes) > 1
            kept.append(row._replace(tag=f" {digest[:5]}" if is_alike else ""))
        else:
            notes[digest] = (
                f"The rows of {row.code} with matrices={digest} are from before its file was "
                f"edited, and are left out. --where matrices={digest} fits them."
            )
    return kept, list(notes.values())
