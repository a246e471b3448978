"""Roots in brackets: JSON, the lists of Mathematica and Python, and NumPy's arrays."""

import io
import json
import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ...errors import InputError
from . import lines
from .names import ROOT_NAME, part_of, says_otherwise, says_roots, variable_of
from .table import Row, Table, limit_cells

MOST_LEVELS = 20

_JULIA_TYPE = r"(?:Complex\{\w++\}|ComplexF\d\d|Float\d\d|BigFloat|Any|Real|Number)(?=\[)"
_OPENING = re.compile(
    rf"(?m)^[ \t]*+(?:(?P<name>\w++(?= ?=)|{ROOT_NAME}) ?[=:] ?)?"
    rf"(?:(?:np\.)?array\(|{_JULIA_TYPE})?(?=[\[{{])"
)
_SCALAR_TYPE = re.compile(r"np\.(?:float|complex)\d+(?=\()")
_RULE = re.compile(r"^[\s\"']*+[^\W\d][\w()\"]*+\s*+(->|→)")
_UNKNOWN = re.compile(r"(?<![^\W\d])([^\W\d_]++)[\d_()]{0,9}+ ?(?:->|→)")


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


def json_tables(text: str, variable: str | None, doubts: list[str]) -> list[Table]:
    """The sets of roots in a JSON document, with every number kept as its text."""
    limit_cells(max(text.count(",") // 2, text.count("[") + text.count("{")))
    try:
        document = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON ({error.msg}). Mend it") from None
    except RecursionError:
        raise _too_deep() from None
    level = [document]
    for _ in range(MOST_LEVELS):
        inner = (entry for node in level for entry in (node.values() if isinstance(node, dict) else node))
        level = [entry for entry in inner if isinstance(entry, list | dict)]
    if level:
        raise _too_deep()
    tables = _from_json(document, variable, None)
    for header in (table.header for table in tables[:1] if table.header and len(table.header.cells) == 1):
        if not says_roots(key := header.cells[0]):
            doubts.append(f'the numbers under {key[:40]!r} were read as roots. If they are, name it "roots"')
    return tables


def _too_deep() -> InputError:
    return InputError(
        f"its brackets are nested too deeply, over {MOST_LEVELS} levels: give one list of roots"
    )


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
        names = list(dict.fromkeys(name for entry in node for name in entry))
        limit_cells(len(names) * len(node))
        rows = _entries([entry.get(name, "") for name in names] for entry in node)
        return [Table(rows, Row("its keys", names))]
    if not all(isinstance(entry, list | dict) for entry in node):
        raise InputError("one of its lists mixes numbers with lists or objects: write all roots alike")
    return [table for entry in node for table in _from_json(entry, variable, key)]


def _from_object(node: dict[str, Any], variable: str | None) -> list[Table]:
    inner = {key: value for key, value in node.items() if isinstance(value, list | dict)}
    if not inner:
        return _from_json([node], variable, None)
    if any(map(part_of, inner)) and (alone := [key for key in node if key not in inner and part_of(key)]):
        raise InputError(f"{alone[0][:40]!r} is no list, unlike the other part: give an entry for each root")
    if len(inner) > 1 and all(map(_are_cells, inner.values())) and len(set(map(len, inner.values()))) == 1:
        return [Table(_entries(zip(*inner.values(), strict=True)), Row("its keys", list(inner)))]
    named = [
        key for key in inner if variable_of(key) in ({variable} if variable else {"momenta", "rapidities"})
    ]
    keys = named or [key for key in inner if key.lower() in ("roots", "table")] or list(inner)
    if len(keys) == 1:
        if isinstance(inner[keys[0]], dict) and says_otherwise(keys[0]):
            raise InputError(f'{keys[0][:40]!r} names something other than roots: name their key "roots"')
        return _from_json(inner[keys[0]], variable, keys[0])
    if len(keys) < len(inner):
        return _from_object({key: inner[key] for key in keys}, variable)
    raise InputError(f'any of its keys {str(keys)[:80]} may hold the roots: name the right one "roots"')


def opening(text: str) -> re.Match[str] | None:
    """What leads up to a list in brackets on its line, if no line above it starts with a number."""
    start = _OPENING.search(text)
    return None if start is None or re.search(r"(?m)^[-+.( \t]{0,40}\d", text[: start.start()]) else start


def _items(text: str, line: int) -> list[Row]:
    """The entries between two brackets, which start on `line`, each as a row."""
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


def _matrix_rows(text: str, line: int) -> list[tuple[int, list[Row]]]:
    """The entries between two brackets, divided at the semicolons that end a row in MATLAB and Julia."""
    if "." not in text and re.search(r"\d,\d", text) and re.search(r";|,\s|\d\s+-?\d", text):
        raise InputError(f"line {line}: its commas may be decimal marks or separators. Write decimal points")
    limit_cells(text.count(";"))
    rows = []
    for part in text.rstrip().removesuffix(";").split(";"):
        items = _items(part, line)
        if ";" in text and not items:
            raise InputError(f"line {line}: an entry between semicolons is empty. Fill it in, or remove it")
        rows.append((line + part.count("\n", 0, len(part) - len(part.lstrip())), items))
        line += part.count("\n")
    return rows


def _check_unknowns(text: str, line: int, doubts: list[str]) -> None:
    names = sorted(set(_UNKNOWN.findall(text)))
    if other := next(filter(says_otherwise, names), None):
        raise InputError(f"line {line}: the rule for {other[:40]!r} gives no root. Remove it from the list")
    if len(names) > 1 and not all(map(part_of, names)):
        doubts.append(
            f"line {line}: the rules for {str(names)[:60]} were all read as roots. "
            "If they are, give them one name and an index"
        )


def bracket_table(text: str, opened: re.Match[str], variable: str | None, doubts: list[str]) -> Table:
    """The list, or the lists, that follow the opening."""
    start, name = opened.end(), opened["name"] or ""
    limit_cells(max(text.count("\n"), text.count(","), text.count("[") + text.count("{")) // 2)
    line = text.count("\n", 0, start) + 1
    header = Row(f"line {line}", [name]) if says_otherwise(name) else None
    if variable is not None and variable_of(name) not in (None, variable):
        doubts.append(
            f"line {line}: {name[:40]!r} suggests {variable_of(name)}, but was read as {variable}. "
            'If that is right, name the list "roots"'
        )
    if lines.tables(text[: opened.start()], decimal_comma=False, split_at_gaps=False, doubts=doubts):
        raise InputError(f"line {line}: numbers or placeholders stand above this list. Put # before them")
    text = "\n".join(map(lines.without_comment, text[start:].split("\n")))
    text = re.sub(r"Complex\[([^\[\]]*)\]", r"(\1)", _SCALAR_TYPE.sub("", text))
    text = text.replace(r"\[ImaginaryI]", "I")
    text = re.sub(
        r"Subscript\[(\w++), ?\d++\]", r"\1", re.sub(r"\\\[\w++\](?=[\w\[\], ]{0,12}->)", "x", text)
    )
    text = re.sub(r"(?<=\w)\[\d+\](?= ?(->|→))", "", text)
    _check_unknowns(text, line, doubts)
    limit_cells(len(re.findall(r"[,\[{]|\s+", text)) // 4)
    lists: list[tuple[int, list[Row]]] = []
    depth, previous = 0, ""
    pieces = re.split(r"([\[\]{}])", text)
    for piece, bracket in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        if previous in ("[", "{") and bracket in ("]", "}"):
            lists += _matrix_rows(piece, line)
        elif piece.strip(",;) \t\n"):
            raise InputError(f"line {line}: {piece.strip()[:30]!r} stands outside a closed list. Mend it")
        depth += (bracket in ("[", "{")) - (bracket in ("]", "}"))
        line, previous = line + piece.count("\n"), bracket
        if not 0 <= depth <= 2 or (depth and not bracket):
            raise InputError(f"line {line}: the brackets do not match, or nest too deeply. Give one list")
    if len(pieces) == 5 and len(lists) == 1:
        widths = Counter(row.place for row in lists[0][1])
        if len(widths) > 1 and set(widths.values()) == {2} and not re.search("[,ijI]", text):
            doubts.append(
                f"line {lists[0][0]}: every number of this list was read as a root, though they stand in two "
                "columns. Put commas between roots, or semicolons between rows of real and imaginary parts"
            )
        return Table(lists[0][1], header, "list")
    rows = [Row(f"line {n}", [row.cells[0] for row in items]) for n, items in lists]
    is_parts = all(map(part_of, _UNKNOWN.findall(text)))
    return Table(rows, header, "nest" if is_parts else "rules")
