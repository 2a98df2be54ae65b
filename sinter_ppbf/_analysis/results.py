"""Joins stored results into families. `threshold` and `fit` both do it here, so they agree."""

from collections.abc import Mapping

import sinter

from sinter_ppbf._analysis.curves import checked, counts_of
from sinter_ppbf._analysis.families import Families, families_of
from sinter_ppbf._analysis.rows import Row
from sinter_ppbf._collect.facts import Facts
from sinter_ppbf._collect.progress import task_key

_SATURATING = 0.01  # Past this rate a shot, the rate a round depends on the number of observables.


def families_in(
    rows: list[Row],
    facts: Mapping[str, Facts],
    *,
    per_round: bool,
    group_by: list[str] | None = None,
    add_up: bool = False,
    observables: int | None = None,
) -> tuple[Families, list[str]]:
    """Returns them, and notes for the reader. The last three arguments are `fit`'s flags."""
    kept, notes, is_guessing = [], [], False
    tasks = sinter.group_by(rows, key=lambda r: task_key(r.stat.decoder, r.stat.json_metadata))
    for own in tasks.values():
        ids = {row.stat.strong_id for row in own}
        known = [facts[strong_id] for strong_id in sorted(ids & facts.keys())]
        if not add_up and len({fact.circuit for fact in known} | ids - facts.keys()) > 1:
            notes.append(
                f"{own[0]} has {len(ids)} strong_ids, so it may be several circuits, and is left "
                "out. If it is one, pass --add_up."
            )
        elif per_round and own[0].rounds is None:
            notes.append(f"{own[0]} gives no rounds, and is left out.")
        else:
            count = observables or (known[0].observables if known else 0)
            fact = known[0] if known else None
            kept += checked([row._replace(observables=count or 1, facts=fact) for row in own])
            errors, shots = counts_of(own)
            is_guessing |= not count and bool(own[0].rounds) and errors > _SATURATING * shots
    families, more = families_of(kept, keys=group_by)
    if not families:
        cure = " Name the key that parts them in --group_by." if more and group_by else ""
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
    return families, notes + more
