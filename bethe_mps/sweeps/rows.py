"""One row of a result file: how it is written, and whether one that is read back is still right.

A row of version 2 ends in a check value of its cells. A row of version 1 has none, so it is judged by its
looks, and is computed again for comparison if they leave a doubt.
"""

import csv
import hashlib
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..runtime.caching import cached_property
from .plan import VERSION, Plan, Point
from .tasks import WHOLE_SECTOR

#: The last cell of a row: the version, the identity of the sweep, and the check value.
MARK = re.compile(r"v([0-9]{1,9})-([^\W_]+)(?:_(\w*))?")

_NUMBER = re.compile(r"[-+]?(?:(?:\d++[.,]?\d*+|[.,]\d++)(?:e[-+]?\d++)?|inf)", re.ASCII | re.IGNORECASE)
_TRUTHS = {"true": True, "false": False}
# A value with fewer digits is either exact or rounded, and only computing it can tell which.
_UNROUNDED_DIGITS = 13


class Found(NamedTuple):
    """A row that was read, and the line that a sweep would write for it."""

    point: int
    state: int
    cells: dict[str, Any]
    line: bytes
    is_checked: bool
    is_doubtful: bool


def line_of(cells: Iterable[Any]) -> bytes:
    """A line of the file."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


def _as_spreadsheets_keep(value: Any) -> str:
    return f"{value + 0.0:.15g}" if isinstance(value, float) else str(value)


def _value(text: str) -> float | bool | str:
    """The content of a cell of numbers. Raise `ValueError` for a placeholder."""
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    if text and text.lower() not in _TRUTHS:
        raise ValueError(text)
    return _TRUTHS.get(text.lower(), "")


def _may_be_rounded(name: str, text: str) -> bool:
    digits = re.sub(r"e.*|\D", "", text.lower()).strip("0")
    if digits:
        return len(digits) < _UNROUNDED_DIGITS
    if "0" not in text or name == "total_momentum":
        return False
    return name.startswith("energy") or text.lstrip("-") != "0.0"


class Rows:
    """The rows of a plan, in a file that has these `columns`."""

    def __init__(self, plan: Plan, columns: Sequence[str]) -> None:
        self._plan, self._columns = plan, columns
        self.header = line_of(columns)

    @cached_property
    def _exact_points(self) -> dict[Point, int]:
        return {point: k for k, point in enumerate(self._plan.points)}

    @cached_property
    def _rounded_points(self) -> dict[Point, int]:
        return {tuple(map(_as_spreadsheets_keep, point)): k for k, point in enumerate(self._plan.points)}

    def cells(
        self, point: int, state: int, values: Mapping[str, Any], error: str, basis: str
    ) -> dict[str, Any]:
        """The cells of a row, by column, with their check value."""
        plan = self._plan
        row = dict(zip(plan.names, plan.points[point], strict=True)) | dict(values)
        row |= {"state": "" if state == WHOLE_SECTOR else state, "status": "failed" if error else "ok"}
        row |= {"error": error, "basis": basis}
        content = "".join(
            f"{name}={_as_spreadsheets_keep(row[name])}\n" for name in sorted(row) if row[name] != ""
        )
        check = hashlib.sha256(content.encode()).hexdigest()[:12]
        return row | {"sweep": f"v{VERSION}-{plan.identity}_{check}"}

    def line(self, cells: Mapping[str, Any]) -> bytes:
        """The line that holds `cells`."""
        return line_of(cells.get(column, "") for column in self._columns)

    def _place(self, texts: Mapping[str, str]) -> tuple[int, int]:
        """The numbers of the point and the state. Raise `ValueError` if the plan has no such row."""
        plan = self._plan
        given = tuple(texts[name] if name == "boundary" else _value(texts[name]) for name in plan.names)
        if (point := self._exact_points.get(given)) is None:
            point = self._rounded_points.get(tuple(map(_as_spreadsheets_keep, given)))
        if point is not None and texts["error"] and not texts["state"]:
            return point, WHOLE_SECTOR
        state = float(_value(texts["state"]))
        if point is None or not (state.is_integer() and 0 <= state < plan.n_rows(plan.points[point])):
            raise ValueError(given)
        return point, int(state)

    def _lacks_values(self, point: int, values: Mapping[str, Any]) -> bool:
        empty = {name for name, value in values.items() if value == ""}
        chain = dict(zip(self._plan.names, self._plan.points[point], strict=True))
        return bool(empty) and any(empty.intersection(each.filled(chain)) for each in self._plan.quantities)

    def read(self, given: Sequence[str]) -> Found | None:
        """The row whose cells are `given` and end in the plan's mark, or None if it is no longer right."""
        try:
            texts = dict(zip(self._columns, given, strict=True))
            point, state = self._place(texts)
            values = {name: _value(texts[name]) for name in self._plan.observed}
        except ValueError:
            return None
        error = texts["error"]
        if (
            texts["status"] != ("failed" if error else "ok")
            or not error.isprintable()
            or any(
                value != "" and isinstance(value, bool) != (name == "limit") for name, value in values.items()
            )
        ):
            return None
        cells = self.cells(point, state, values, error, texts.get("basis", ""))
        if texts["sweep"] == cells["sweep"]:
            return Found(point, state, cells, self.line(cells), is_checked=True, is_doubtful=False)
        if texts["sweep"] != f"v1-{self._plan.identity}":
            return None
        is_doubtful = any(_may_be_rounded(name, texts[name]) for name in values) or (
            not error and self._lacks_values(point, values)
        )
        cells["sweep"] = texts["sweep"]
        return Found(point, state, cells, self.line(cells), is_checked=False, is_doubtful=is_doubtful)

    def agree(self, line: bytes, cells: Mapping[str, Any]) -> bool:
        """Whether a line of the file has the values of `cells`, within the rounding of a calculation."""
        old = self.read(next(csv.reader([line.decode()])))
        if old is None or old.cells["status"] != cells["status"]:
            return False
        pairs = ((old.cells[name], cells.get(name, "")) for name in self._plan.observed)
        return all(
            a == b or ("" not in (a, b) and math.isclose(a, b, rel_tol=1e-13, abs_tol=1e-14))
            for a, b in pairs
        )
