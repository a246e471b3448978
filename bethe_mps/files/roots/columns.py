"""Which cells of a table are the roots. Where two readings are plausible, the table is refused."""

import re
from collections.abc import Sequence

from ...errors import InputError
from .. import numerals
from .names import ASIDES, LABELS, SETS, are_known, part_of, says_otherwise, variable_of, words_of
from .table import Row, Table, option, unreadable

_OTHER_UNITS = re.compile(r"(?i)/ ?\(?2? ?(pi|π)|units? of|\bdeg")


def names_of(table: Table) -> list[str] | None:
    """The names of the columns, unless the line above them is a title."""
    width = max(len(row.cells) for row in table.rows)
    if table.header is None or any(re.search(r"=|\d\.\d", name) for name in table.header.cells):
        return None
    names = table.header.cells
    if names and names[0].endswith(":"):
        return None
    is_known = (any(map(part_of, names)) or are_known(names)) and len(names) > 1
    return names if len(names) == width or (is_known and len(names) > width) else None


def _rounded(table: Table, column: int) -> list[complex]:
    cells = (row.cells[column] if column < len(row.cells) else "" for row in table.rows)
    return [complex("nan") if (n := numerals.parse(cell)) is None else n.rounded for cell in cells]


def _are_labels(values: list[complex]) -> bool:
    """Whether the values could be indices or quantum numbers."""
    return len(set(values)) == len(values) and all(not v.imag and (2 * v.real).is_integer() for v in values)


def split_by_state(table: Table) -> list[Table]:
    """One table for each value in a column named "state", "set" or "solution"."""
    names = names_of(table) or []
    for column, name in enumerate(names if len(names) > 1 else []):
        if name.lower() in SETS:
            groups: dict[str, list[Row]] = {}
            for row in table.rows:
                groups.setdefault("".join(row.cells[column : column + 1]), []).append(row)
            return [Table(rows, table.header) for rows in groups.values()]
    return [table]


def chosen(table: Table, columns: Sequence[int | str]) -> list[int]:
    """The positions of the columns that the user has named, or numbered from 1."""
    names = [name.lower() for name in (table.header.cells if table.header else [])]
    width, positions = max(len(row.cells) for row in table.rows), []
    for column in columns:
        if isinstance(column, str) and names.count(column.lower()) == 1:
            positions.append(names.index(column.lower()))
        elif not isinstance(column, str) and 1 <= column <= width:
            positions.append(column - 1)
        else:
            raise InputError(
                f"it has no single column {column!r}: give a number from 1 to {width}"
                + (f", or one of {str(names)[:100]}" if names else "")
            )
    return positions


def _check_name(place: str, name: str, columns: int | tuple[int, int]) -> None:
    if says_otherwise(name):
        raise InputError(
            f"{place}: {name[:40]!r} names something other than roots. "
            f"If it misleads, say {option('columns', columns)}"
        )


def _by_name(table: Table, place: str, names: list[str], variable: str | None) -> list[int]:
    def is_aside(column: int) -> bool:
        words = words_of(names[column])
        is_label = (not words or bool(words & LABELS)) and not part_of(names[column])
        return bool(words & (ASIDES | SETS)) or (is_label and _are_labels(_rounded(table, column)))

    kept = [column for column in range(len(names)) if len(names) == 1 or not is_aside(column)]
    if variable is not None:
        others = [column for column in kept if variable_of(names[column]) not in (None, variable)]
        if others and others == kept:
            raise InputError(
                f"{place}: {names[kept[0]][:40]!r} suggests {variable_of(names[kept[0]])}, not {variable}. "
                f"If it misleads, say {option('columns', tuple(column + 1 for column in kept[:2]))}"
            )
        kept = [column for column in kept if column not in others]
    parts = [part_of(names[column]) for column in kept]
    if not any(_OTHER_UNITS.search(names[column]) for column in kept):
        if parts in ([None], ["real"]):
            _check_name(place, names[kept[0]], kept[0] + 1)
            return kept
        is_pair = len(kept) == 2 and set(parts) == {"real", "imaginary"}
        if is_pair and len({variable_of(names[column]) for column in kept} - {None}) < 2:
            return kept if parts[0] == "real" else kept[::-1]
    raise InputError(
        f"{place}: the names {str(names)[:100]} do not single out the roots, in plain units. "
        f"Name their column, as in {option('columns', 1)}, "
        f"or the real and imaginary ones, as in {option('columns', (1, 2))}"
    )


def _is_self_conjugate(first: list[complex], second: list[complex]) -> bool:
    points = {(round(a.real, 3), round(b.real, 3)) for a, b in zip(first, second, strict=True)}
    return all((a, -b) in points for a, b in points)


def without_numbered_header(table: Table, doubts: list[str]) -> Table:
    """The table without a first row 0,1, which is how pandas heads columns that have no names."""
    first, *rest = table.rows
    numbers = first.cells[1:] if first.cells[:1] == [""] else first.cells
    if table.shape != "lines" or not rest or names_of(table) is not None:
        return table
    if not numbers or not all("." in cell for row in rest for cell in row.cells[-len(numbers) :]):
        return table
    is_numbered = numbers == [str(n) for n in range(len(numbers))]
    if is_numbered and len(first.cells) > 1:
        doubts.append(
            f"{first.place} was skipped, as the numbers that pandas gives to columns. "
            "Name the columns instead, or write decimal points if it is a root"
        )
        return Table(rest)
    if first.cells in (["0"], [str(len(rest))]):
        doubts.append(
            f"{first.place}: {numbers[0]} was read as a root, but may be a column's number or a count. "
            f"Remove it, or write {numbers[0]}.0 if it is a root"
        )
    return table


def inferred(table: Table, variable: str | None, doubts: list[str]) -> list[int]:
    """The column of the roots, or those of their real and imaginary parts."""
    rows, names = table.rows, names_of(table)
    width = len(rows[0].cells)
    if table.header is not None and names is not None:
        return _by_name(table, table.header.place, names, variable)
    if table.header is not None and table.shape != "lines":
        _check_name(table.header.place, " ".join(table.header.cells), (1, 2))
    commas = f". If commas are decimal marks, say {option('decimal_comma', True)}"
    if table.shape != "lines" or any("." in cell for row in rows for cell in row.cells):
        commas = ""
    every = f"{option('columns', 'all')} if each number is a root"
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{row.place} has {len(row.cells)} entries, but {rows[0].place} has {width}: "
                f"make them alike, or say {every}{commas}"
            )
    if width == 1:
        if table.shape == "rules" and len(rows) > 1:
            doubts.append(
                f"its {len(rows)} solutions were read as the roots of one state. "
                f"If they are, say {option('columns', 'all')}"
            )
        return [0]
    for row in rows:
        for cell in row.cells[:2]:
            if numerals.parse(cell) is None:
                raise unreadable(row.place, cell)
    first, second = _rounded(table, 0), _rounded(table, 1)
    is_real = not any(value.imag for value in first + second)
    if width == 2 and len(rows) > 1 and is_real and not commas:
        has_labels = _are_labels(first) or _are_labels(second)
        if _is_self_conjugate(first, second) and not _are_labels(first) and table.shape != "rules":
            return [0, 1]
        if table.shape == "lines" and not has_labels:
            doubts.append(
                "its two columns were read as real and imaginary parts, but the roots are not in "
                f"conjugate pairs. If that is right, say {option('columns', (1, 2))}"
            )
            return [0, 1]
    mends = [every]
    if len(rows) > 1:
        mends.append(f"{option('root_set', 1)} if each row is a set of roots")
    if width == 2 and is_real:
        mends.append(f"{option('columns', (1, 2))} for real and imaginary parts")
    if _are_labels(first):
        mends.append(f"{option('columns', 2 if width == 2 else (2, 3))} if the first is an index")
    raise InputError(
        f"{rows[0].place}: {width} numbers in a row are ambiguous. Say {', or '.join(mends)}{commas}"
    )
