"""Tables and numbers, as the terminal shows them."""

from collections.abc import Sequence

Table = Sequence[Sequence[str]]  # The first row names the columns.


def table_of(rows: list[dict[str, str]]) -> Table:
    heads = [*dict.fromkeys(head for row in rows for head in row)]
    return [heads, *([row.get(head, "") for head in heads] for row in rows)]


def without_empty_columns(table: Table) -> Table:
    return list(zip(*(own for own in zip(*table, strict=True) if any(own[1:])), strict=True))


def lines_of_table(table: Table, most: int | None = None) -> list[str]:
    """With at most so many rows, and then a count of the rest."""
    shown = without_empty_columns(table[: most and most + 1])
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    return lines + [f"and {len(table) - len(lines):,} more rows"] * (0 < len(lines) < len(table))


def p_text(p: float | None) -> str:
    return "" if p is None else f"{100 * p:g}%"


def rounded(number: float | None, digits: int = 3) -> str:
    """With no exponent where there is room, and with thousands marked."""
    return "" if number is None else f"{float(f'{number:.{digits}g}'):,.10g}"
