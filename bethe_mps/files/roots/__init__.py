"""Files of roots, as people keep them.

bytes ──► tables of text (`lines`, `nested`) ──► one set ──► its columns (`columns`) ──► numbers
"""

import re
from collections.abc import Sequence
from typing import Any

from ...errors import InputError
from ...runtime import arguments
from .. import numerals, text
from . import columns as picking
from . import lines, nested
from .table import Row, Table, limit_cells, option, unreadable

MOST_BYTES = 4_000_000

# A date, or Fortran's 0.12-100 for 0.12e-100, would otherwise be worked out as arithmetic.
_FALSE_ARITHMETIC = re.compile(r"[-+]?[\d.]+([-+][\d.]+)+|\d+/\d+/\d+|\([\d.]+\)")
_BLOCK_COMMENT = re.compile(r"\(\*(?:[^*(]|\((?!\*)|\*(?!\)))*+\*\)")
_JSON_OBJECT = re.compile(r'[\s\[]*\{\s*"')

Columns = int | str | Sequence[int | str] | None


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
    """
    if variable is not None:
        arguments.choice(variable, "variable", ("momenta", "rapidities"))
    if root_set is not None:
        arguments.integer(root_set, "root_set", 1)
    wanted = _checked_columns(columns)
    name = text.file_name(path, "roots")
    data = text.read_bytes(path, name, MOST_BYTES)
    content = None if data.startswith(b"\x93NUMPY") else text.decode(data, name, any_code_page=True)
    try:
        if content is None:
            tables = [nested.npy_table(data)]
        else:
            tables = _tables(content, variable, decimal_comma, root_set is not None)
        return _roots(_one_set(tables, root_set), wanted, variable)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _checked_columns(columns: Columns) -> list[int | str]:
    if columns is None:
        return []
    listed = list(columns) if isinstance(columns, list | tuple) else [columns]
    if len(listed) not in (1, 2) or (len(listed) == 2 and listed[0] == listed[1]):
        raise InputError("columns must be one column, two different ones, or 'all'")
    return [entry if isinstance(entry, str) else arguments.integer(entry, "columns", 1) for entry in listed]


def _tables(content: str, variable: str | None, decimal_comma: bool, split_at_gaps: bool) -> list[Table]:
    if "\0" in content:
        raise InputError("it is neither text nor .npy: export the roots as CSV")
    content = re.sub(r"\r*\n|\r", "\n", re.sub(r"\r+", "\r", content)).translate(numerals.MINUS_SIGNS)
    content = re.sub(r"[^\S\n\t]+", " ", re.sub("[\ufeff\u200b\x1a]", "", content))
    content = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), content)
    if _JSON_OBJECT.match(uncommented := re.sub(r"(?m)^ ?(#|//).*", "", content)):
        return nested.json_tables(uncommented, variable)
    if (start := nested.opening(content)) is not None:
        if decimal_comma:
            raise InputError("a list in brackets takes decimal points only: leave out the decimal comma")
        return [nested.bracket_table(content, start)]
    return lines.tables(content, decimal_comma=decimal_comma, split_at_gaps=split_at_gaps)


def _as_list(rows: list[Row]) -> Table:
    return Table([Row(row.place, [cell]) for row in rows for cell in row.cells], shape="list")


def _one_set(tables: list[Table], root_set: int | None) -> Table:
    tables = [part for table in tables if table.rows for part in picking.split_by_state(table)]
    if not any(row.cells for table in tables for row in table.rows):
        raise InputError("it holds no roots: write them one to a line, like 0.42 or 0.42+0.5i")
    if len(tables) == 1 and len(tables[0].rows[0].cells) > 1 and picking.names_of(tables[0]) is None:
        rows = tables[0].rows
        # Numbers side by side are separate roots if they are complex themselves.
        first = numerals.parse(rows[0].cells[0])
        if root_set is not None or (len(rows) == 1 and first is not None and first.rounded.imag):
            tables = [_as_list([row]) for row in rows]
    if root_set is None and len(tables) > 1:
        raise InputError(
            f"{tables[1].rows[0].place} starts the second of {len(tables)} sets of roots: "
            f"choose one, as in {option('root_set', 1)}"
        )
    return tables[arguments.integer(root_set or 1, "root_set", 1, len(tables)) - 1]


def _numeral(row: Row, column: int, *, is_part: bool) -> numerals.Numeral:
    if column >= len(row.cells) or not row.cells[column]:
        raise InputError(f"{row.place}: entry {column + 1} is empty. Fill it in, with 0 if it is zero")
    cell = row.cells[column]
    if _FALSE_ARITHMETIC.fullmatch(cell) or (numeral := numerals.parse(cell)) is None:
        raise unreadable(row.place, cell)
    if is_part and numeral.rounded.imag:
        raise InputError(
            f"{row.place}: {cell[:30]!r} is complex, so it is no real or imaginary part. Mend it"
        )
    return numeral


def _roots(table: Table, columns: list[int | str], variable: str | None) -> list[Any]:
    limit_cells(sum(len(row.cells) for row in table.rows))
    if columns == ["all"]:
        table, columns = _as_list(table.rows), []
    if not table.rows:
        return []
    positions = picking.chosen(table, columns) if columns else picking.inferred(table, variable)
    parts = [
        [_numeral(row, column, is_part=len(positions) > 1) for row in table.rows] for column in positions
    ]
    return numerals.values(*parts)
