"""Roots in brackets: JSON, the lists of Mathematica and Python, and NumPy's arrays."""

import io
import json
import math
import re
from typing import Any

import numpy as np

from ...errors import InputError
from . import lines
from .columns import variable_of
from .table import Row, Table, limit_cells

_OPENING = re.compile(r"(?m)^[ \t]*(?:\w+ ?= ?)?(?:(?:np\.)?array\()?(?=[\[{])")
_SCALAR_TYPE = re.compile(r"np\.(?:float|complex)\d+(?=\()")
_RULE = re.compile(r"^[^-→]*(->|→)")


def npy_table(data: bytes) -> Table:
    """The array in a .npy file. Its header is checked first, and nothing is ever unpickled."""
    stream, formats = io.BytesIO(data), np.lib.format
    try:
        is_first = formats.read_magic(stream) == (1, 0)
        shape, _, dtype = (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(
            stream
        )
    except Exception:  # NumPy's parser of headers raises many kinds.
        raise InputError("its .npy header is damaged: save the array again") from None
    if dtype.kind not in "iufc" or len(shape) > 2:
        raise InputError(
            f"it holds {dtype} in {len(shape)} dimensions, and pickles are never read: save a list of numbers"
        )
    limit_cells(max([math.prod(shape), *shape]))
    try:
        array = np.atleast_1d(np.load(io.BytesIO(data), allow_pickle=False))
    except ValueError:
        raise InputError("its array is cut short: save it again") from None
    rows = [Row(f"row {n}", [str(cell) for cell in np.atleast_1d(row)]) for n, row in enumerate(array, 1)]
    return Table(rows, shape="list" if array.ndim == 1 else "lines")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise InputError("a key stands twice in one JSON object: remove one")
    return dict(pairs)


def json_tables(text: str, variable: str | None) -> list[Table]:
    """The sets of roots in a JSON document, with every number kept as its text."""
    try:
        document = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique
        )
        return _from_json(document, variable, None)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON ({error.msg}). Mend it") from None
    except RecursionError:
        raise InputError("its brackets are nested too deeply: give one list of roots") from None


def _are_cells(entries: Any) -> bool:
    return isinstance(entries, list) and not any(isinstance(entry, list | dict) for entry in entries)


def _entries(rows: Any) -> list[Row]:
    found = [Row(f"entry {n}", [str(cell) for cell in row]) for n, row in enumerate(rows, 1)]
    limit_cells(sum(len(row.cells) for row in found))
    return found


def _from_json(node: Any, variable: str | None, key: str | None) -> list[Table]:
    header = None if key is None else Row("its key", [key])
    if isinstance(node, dict):
        return _from_object(node, variable)
    if _are_cells(node):
        return [Table(_entries([entry] for entry in node), header, "list")]
    if all(map(_are_cells, node)):
        return [Table(_entries(node), header, "nest")]
    if all(isinstance(entry, dict) and _are_cells(list(entry.values())) for entry in node):
        names = list(dict.fromkeys(name for entry in node[:100] for name in entry))[:100]
        rows = _entries([entry.get(name, "") for name in names] for entry in node)
        return [Table(rows, Row("its keys", names))]
    if not all(isinstance(entry, list | dict) for entry in node):
        raise InputError("one of its lists mixes numbers with lists or objects: write all roots alike")
    return [table for entry in node for table in _from_json(entry, variable, key)]


def _from_object(node: dict[str, Any], variable: str | None) -> list[Table]:
    inner = {key: value for key, value in node.items() if isinstance(value, list | dict)}
    if not inner:
        return _from_json([node], variable, None)
    if len(inner) > 1 and all(map(_are_cells, inner.values())) and len(set(map(len, inner.values()))) == 1:
        return [Table(_entries(zip(*inner.values(), strict=True)), Row("its keys", list(inner)))]
    named = [
        key for key in inner if variable_of(key) in ({variable} if variable else {"momenta", "rapidities"})
    ]
    keys = named or [key for key in inner if key.lower() in ("roots", "table")] or list(inner)
    if len(keys) == 1:
        return _from_json(inner[keys[0]], variable, keys[0])
    if len(keys) < len(inner):
        return _from_object({key: inner[key] for key in keys}, variable)
    raise InputError(f'any of its keys {str(keys)[:80]} may hold the roots: name the right one "roots"')


def opening(text: str) -> int | None:
    """Where a list in brackets starts, if no line above it starts with a number."""
    start = _OPENING.search(text)
    return (
        None if start is None or re.search(r"(?m)^[-+.( \t]{0,40}\d", text[: start.start()]) else start.end()
    )


def _items(text: str, line: int) -> list[Row]:
    """The entries between two brackets, which start on `line`, each as a row."""
    if "." not in text and re.search(r"\d,\d", text) and re.search(r"[,;]\s|\d\s+-?\d", text):
        raise InputError(f"line {line}: its commas may be decimal marks or separators. Write decimal points")
    entries = lines.split(text.replace("\n", "\0"), ",")
    if len(entries) == 1:
        parts = enumerate(text.split("\n"), line)
        return [Row(f"line {n}", [word]) for n, part in parts for word in lines.words(_RULE.sub("", part))]
    rows = []
    for entry in entries if entries[-1].strip("\0 ") else entries[:-1]:
        place = f"line {line + entry.count(chr(0), 0, len(entry) - len(entry.lstrip(chr(0) + ' ')))}"
        rows.append(Row(place, [_RULE.sub("", entry.replace("\\\0", "").replace("\0", " ")).strip(" \"'")]))
        line += entry.count("\0")
    return rows


def bracket_table(text: str, start: int) -> Table:
    """The list, or the lists, from `start` on."""
    line = text.count("\n", 0, start) + 1
    text = "\n".join(map(lines.without_comment, text[start:].split("\n")))
    text = re.sub(r"Complex\[([^\[\]]*)\]", r"(\1)", _SCALAR_TYPE.sub("", text))
    text = re.sub(r"(?<=\w)\[\d+\](?= ?(->|→))", "", text.replace(r"\[ImaginaryI]", "I"))
    limit_cells(len(re.findall(r"[,\[{]|\s+", text)) // 4)
    lists: list[tuple[int, list[Row]]] = []
    depth, previous = 0, ""
    pieces = re.split(r"([\[\]{}])", text)
    for piece, bracket in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        if previous in ("[", "{") and bracket in ("]", "}"):
            lists.append((line, _items(piece, line)))
        elif piece.strip(",;) \t\n"):
            raise InputError(f"line {line}: {piece.strip()[:30]!r} stands outside a closed list. Mend it")
        depth += (bracket in ("[", "{")) - (bracket in ("]", "}"))
        line, previous = line + piece.count("\n"), bracket
        if not 0 <= depth <= 2 or (depth and not bracket):
            raise InputError(f"line {line}: the brackets do not match, or nest too deeply. Give one list")
    if len(pieces) == 5:
        return Table(lists[0][1], shape="list")
    return Table([Row(f"line {n}", [row.cells[0] for row in rows]) for n, rows in lists], shape="nest")
