"""Files of roots, as people keep them.

bytes ──► tables of text (`lines`, `nested`) ──► one set ──► its columns (`columns`) ──► numbers
"""

import re
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from ...errors import InputError
from ...runtime import arguments
from .. import numerals, text
from . import columns as picking
from . import lines, nested, notation
from .table import MOST_CELLS, Row, Table, limit_cells, option, unreadable

MOST_BYTES = 4_000_000

# A date, or Fortran's 0.12-100 for 0.12e-100, would otherwise be worked out as arithmetic.
_FALSE_ARITHMETIC = re.compile(r"[-+]?[\d.]+([-+][\d.]+)+|\d+/\d+/\d+|\([\d.]+\)|- ?-.*")
_BLOCK_COMMENT = re.compile(r"\(\*(?:[^*(]|\((?!\*)|\*(?!\)))*+\*\)")
_JSON_OBJECT = re.compile(r'[\s\[]*\{\s*"')

# The digits of an imaginary part are not counted, since they share an entry with the real part.
_COUNTED = re.compile(r"(?<![\w.`^])\.?\d[\d.]*+(?:[eEdD][-+]?\d++)?+(?![ *]?[ijI])")
_LONG_ENTRY = re.compile(rf"(?<![^\s,;|\[{{])[^\s,;|\[{{]{{{numerals.MOST_CHARACTERS + 1}}}")
_MANY_PLACES = re.compile(r"\.(\d{100,}+)|[eEdD^]-(\d{3,9})")
_QUICKLY_PARSED = 10_000
_MOST_DOUBTS = 5

Columns = int | str | Sequence[int | str] | None


class Reading(NamedTuple):
    """The roots of a file, where in it they stand, and what may have been misread."""

    roots: list[Any]
    source: str
    doubts: list[str]


def read_roots(
    path: text.FilePath,
    *,
    variable: str | None = None,
    columns: Columns = None,
    root_set: int | None = None,
    decimal_comma: bool = False,
) -> list[Any]:
    """The roots in a text, CSV, JSON, Mathematica or .npy file of at most 4 MB, in their order.

    They are floats or complex numbers, or mpmath numbers if any has more digits than a double holds. Pass
    them on as `momenta=` or `rapidities=`: which they are is for you to say.

    Parameters
    ----------
    variable
        "momenta" or "rapidities". It picks among named columns, and a file that names only the other is
        refused.
    columns
        The column of the roots, or those of their real and imaginary parts, by name or counted from 1. With
        "all", every number is a root.
    root_set
        Which of several sets to take, counted from 1: a block of lines, or else a row or an inner list.
    decimal_comma
        Whether 0,42 is one number.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the line, and the option that settles it.

    Warns
    -----
    UserWarning
        If the reading is likely but not certain. The message says what to change to make it certain.
    """
    reading = read(path, variable=variable, columns=columns, root_set=root_set, decimal_comma=decimal_comma)
    for doubt in reading.doubts:
        warnings.warn(doubt, stacklevel=2)
    return reading.roots


def read(
    path: text.FilePath, *, variable: str | None, columns: Columns, root_set: int | None, decimal_comma: bool
) -> Reading:
    """What `read_roots` finds, with its doubts returned and not issued as warnings."""
    if variable is not None:
        arguments.choice(variable, "variable", ("momenta", "rapidities"))
    if root_set is not None:
        arguments.integer(root_set, "root_set", 1)
    wanted = _checked_columns(columns)
    name = text.file_name(path, "roots")
    data = text.read_bytes(path, name, MOST_BYTES, of_numbers=True)
    content = None if data.startswith(b"\x93NUMPY") else text.decode(data, name, any_code_page=True)
    doubts: list[str] = []
    try:
        if content is None:
            tables = [nested.npy_table(data)]
        else:
            tables = _tables(content, variable, decimal_comma, root_set is not None, doubts)
        roots, source = _roots(_one_set(tables, root_set), wanted, variable, doubts)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if len(doubts) > _MOST_DOUBTS:
        doubts[_MOST_DOUBTS - 1 : -1] = [f"{len(doubts) - _MOST_DOUBTS} more warnings are left out"]
    return Reading(roots, source, [f"{name}: {doubt}" for doubt in doubts])


def _checked_columns(columns: Columns) -> list[int | str]:
    if columns is None:
        return []
    listed = list(columns) if isinstance(columns, list | tuple) else [columns]
    if len(listed) not in (1, 2) or (len(listed) == 2 and listed[0] == listed[1]):
        raise InputError("columns must be one column, two different ones, or 'all'")
    return [entry if isinstance(entry, str) else arguments.integer(entry, "columns", 1) for entry in listed]


def _limit_numbers(content: str) -> None:
    """Refuse too many numbers or digits at once, since parsing so many would take seconds."""
    count = sum(1 for _ in islice(_COUNTED.finditer(content), MOST_CELLS + 1))
    limit_cells(count)
    if count > _QUICKLY_PARSED:
        places = (len(run) or int(power) for run, power in _MANY_PLACES.findall(content))
        numerals.limit_digits(count, max(places, default=0))


def _tables(
    content: str, variable: str | None, decimal_comma: bool, split_at_gaps: bool, doubts: list[str]
) -> list[Table]:
    if "\0" in content:
        raise InputError("it is neither text nor .npy: export the roots as CSV")
    limit_cells(max(content.count("\n"), content.count("\r") // 2) // 2)
    if long := _LONG_ENTRY.search(content):
        line = content.count("\n", 0, long.start()) + 1
        raise InputError(
            f"line {line}: an entry is over the limit of {numerals.MOST_CHARACTERS} characters. Shorten it"
        )
    content = re.sub(r"\r*\n|\r", "\n", re.sub(r"\r+", "\r", content)).translate(numerals.MINUS_SIGNS)
    content = re.sub(r"[^\S\n\t]{2,}|[^\S\n\t ]", " ", re.sub("[\ufeff\u200b\x1a]", "", content))
    content = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), content)
    uncommented = re.sub(r"(?m)^ ?(#|//).*", "", content)
    _limit_numbers(uncommented)
    if _JSON_OBJECT.match(uncommented):
        return nested.json_tables(uncommented, variable, doubts)
    content = notation.plain(content)
    if (start := nested.opening(content)) is not None:
        if decimal_comma:
            raise InputError("a list in brackets takes decimal points only: leave out the decimal comma")
        return [nested.bracket_table(content, start, variable, doubts)]
    return lines.tables(content, decimal_comma=decimal_comma, split_at_gaps=split_at_gaps, doubts=doubts)


def _as_list(rows: list[Row], header: Row | None = None) -> Table:
    return Table([Row(row.place, [cell]) for row in rows for cell in row.cells], header, "list")


def _one_set(tables: list[Table], root_set: int | None) -> Table:
    tables = [part for table in tables if table.rows for part in picking.split_by_state(table)]
    if not any(row.cells for table in tables for row in table.rows):
        raise InputError("it holds no roots: write them one to a line, like 0.42 or 0.42+0.5i")
    if len(tables) == 1 and len(tables[0].rows[0].cells) > 1 and picking.names_of(tables[0]) is None:
        rows = tables[0].rows
        # Numbers side by side are separate roots if they are complex themselves.
        first = numerals.parse(notation.first_sign(rows[0].cells[0]))
        if root_set is not None or (len(rows) == 1 and first is not None and first.rounded.imag):
            tables = [_as_list([row]) for row in rows]
    if root_set is None and len(tables) > 1:
        raise InputError(
            f"{tables[1].rows[0].place} starts the second of {len(tables)} sets of roots: "
            f"choose one, as in {option('root_set', 1)}"
        )
    return tables[arguments.integer(root_set or 1, "root_set", 1, len(tables)) - 1]


def _cell(row: Row, column: int) -> str:
    if column >= len(row.cells) or not row.cells[column]:
        raise InputError(f"{row.place}: entry {column + 1} is empty. Fill it in, with 0 if it is zero")
    return row.cells[column]


def _numeral(row: Row, column: int, *, is_part: bool) -> numerals.Numeral:
    cell = row.cells[column]
    if _FALSE_ARITHMETIC.fullmatch(cell) or (numeral := numerals.parse(cell)) is None:
        raise unreadable(row.place, cell)
    if is_part and numeral.rounded.imag:
        raise InputError(
            f"{row.place}: {cell[:30]!r} is complex, so it is no real or imaginary part. Mend it"
        )
    return numeral


def _source(table: Table, positions: list[int]) -> str:
    """Where the roots stand, such as "lines 2 to 4, columns 1 (real) and 2 (imaginary)"."""
    first, last = table.rows[0].place, table.rows[-1].place
    unit, start = first.split()
    rows = first if first == last else f"{unit.replace('y', 'ie')}s {start} to {last.split()[1]}"
    if len(positions) == 2:
        return f"{rows}, columns {positions[0] + 1} (real) and {positions[1] + 1} (imaginary)"
    return rows if table.shape == "list" else f"{rows}, column {positions[0] + 1}"


def _roots(
    table: Table, columns: list[int | str], variable: str | None, doubts: list[str]
) -> tuple[list[Any], str]:
    limit_cells(sum(len(row.cells) for row in table.rows))
    if columns == ["all"]:
        table, columns = _as_list(table.rows), []
    elif not columns and len(table.rows) == 1:
        # A single inner list is a set of roots, unless it could be the two parts of one.
        is_set = table.shape == "rules" or (table.shape == "nest" and len(table.rows[0].cells) > 2)
        table = _as_list(table.rows, table.header) if is_set else table
    if not table.rows:
        return [], "an empty list"
    table = picking.without_numbered_header(table, doubts)
    positions = picking.chosen(table, columns) if columns else picking.inferred(table, variable, doubts)
    rows = [Row(row.place, [_cell(row, column) for column in positions]) for row in table.rows]
    rows = notation.with_both_signs(rows, doubts)
    parts = [[_numeral(row, n, is_part=len(positions) > 1) for row in rows] for n in range(len(positions))]
    return numerals.values(*parts), _source(table, positions)
