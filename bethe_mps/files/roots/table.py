"""What every format of roots is read into: rows of cells, still as text."""

import reprlib
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ...errors import InputError
from ..numerals import MOST_DIGITS

MOST_CELLS = 200_000


class Row(NamedTuple):
    """Cells, and where they stand in the file, such as "line 3"."""

    place: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """One set of roots, or several with one to a row.

    Attributes
    ----------
    header
        The line above the rows, which may name their columns or be a title.
    shape
        "lines" of a text or an array, a flat "list" with a root in each row, or the inner lists of a "nest",
        or of "rules" such as x -> 0.3.
    """

    rows: list[Row]
    header: Row | None = None
    shape: Literal["lines", "list", "nest", "rules"] = "lines"


def option(name: str, value: object) -> str:
    """An option that settles an ambiguity, as Python and the command line spell it."""
    flag = f"--{name.replace('_', '-')}"
    if value is not True:
        flag += f" {','.join(map(str, value)) if isinstance(value, tuple) else value}"
    return f"{name}={value!r} ({flag})"


def unreadable(place: str, text: str) -> InputError:
    """The refusal of a cell that is no number."""
    return InputError(
        f"{place}: cannot read {reprlib.repr(text)} as a number. Write it like -1.5, 1e-3 or 0.42+0.5i, "
        f"below 1e308 and to at most {MOST_DIGITS} places, or start the line with # to skip it"
    )


def limit_cells(count: int) -> None:
    """Refuse more numbers than any state has roots."""
    if count > MOST_CELLS:
        raise InputError(f"it holds more than {MOST_CELLS} entries, the limit: keep only the roots")
