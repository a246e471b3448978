"""Reading a result file, as a sweep wrote it or as a spreadsheet saved it again. Nothing here writes."""

import csv
import itertools
import json
import re
import reprlib
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from ..errors import InputError
from ..runtime import memory
from .plan import VERSION, Plan
from .rows import MARK, Found, Rows, line_of

_LONGEST_LINE = 2**22
_SPARE_LINES = 100_000
_SPARE_BYTES = 10**7
_BYTES_PER_CELL = 64
_BYTES_PER_ERROR = 20_000
_LIKE_HEADER = re.compile(r"n.sites.{1,5}n.magnons", re.IGNORECASE)
_FIRST_COLUMN = re.compile(r'n_sites"? *([,;\t|])')


class Reader:
    """The existing file at `path`, which is refused unless it is the table of `plan`.

    Attributes
    ----------
    columns
        In the order of the file. None if it ends within its header.
    is_resaved
        Whether anything read so far is spelled otherwise than a sweep spells it.
    """

    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self._plan = path, plan
        self._n_rows = sum(map(plan.n_rows, plan.points))
        with path.open("rb") as stream:
            self._encoding = json.detect_encoding(stream.read(4))
        self._delimiter = ","
        self._n_header_lines = 1
        self.is_resaved = self._encoding != "utf-8"
        with closing(self._lines()) as lines:
            self.columns = self._read_header(lines)

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{str(self._path)!r} {cause}. It is unchanged: choose another output, or remove it"
        )

    def _lines(self) -> Generator[str, None, None]:
        most = 2 * self._n_rows + _SPARE_LINES
        with self._path.open(encoding=self._encoding, errors="replace", newline="") as stream:
            for number, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE + 1), ""), 1):
                if len(line) > _LONGEST_LINE:
                    raise self._refusal(
                        f"is not the result of a sweep: line {number} is over the limit of "
                        f"{_LONGEST_LINE:,} characters"
                    )
                if number > most:
                    raise self._refusal(f"is over the limit of {most:,} lines for a table of this sweep")
                yield line

    def _cells(self, line: str) -> list[str]:
        """The cells of a line, up to the last that holds anything."""
        line = line.rstrip(f"{self._delimiter} \r\n")
        try:
            cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])
        except csv.Error:
            return [line]
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _is_ours(self, cells: list[str]) -> bool:
        """Whether the cells end in the mark of this sweep. The mark of another is refused."""
        if not cells or not (mark := MARK.fullmatch(cells[-1])):
            return False
        if int(mark[1]) > VERSION:
            raise self._refusal("was written by a newer bethe-mps, which is needed to resume it")
        if mark[2] != self._plan.identity:
            raise self._refusal("holds a different sweep: its grid, its states or its observables differ")
        return True

    def _read_header(self, lines: Iterator[str]) -> list[str] | None:
        line, expected = next(lines, ""), self._plan.columns
        if not line.endswith("\n") and line_of(expected).startswith(line.encode()):
            return None
        while re.fullmatch(r"sep=.\s*|[\s,;]+", line):
            line, self.is_resaved = next(lines, ""), True
            self._n_header_lines += 1
        if first := _FIRST_COLUMN.search(line):
            self._delimiter = first[1]
        columns = self._cells(line)
        if not {"n_sites", "status", "sweep"} <= set(columns):
            if any(map(_LIKE_HEADER.search, itertools.chain([line], itertools.islice(lines, 10)))):
                raise self._refusal(
                    "has no sweep's header in its first line: another program may have changed it"
                )
            raise self._refusal("exists, and is not the result of a sweep")
        if sorted(columns) != sorted(expected) or columns[-1] != "sweep":
            cells = self._cells(next(lines, ""))
            if not self._is_ours(cells[: columns.index("sweep") + 1]):
                raise self._refusal("holds a different sweep, with other columns")
            changed = reprlib.repr(sorted(set(columns) ^ set(expected)) or ["sweep"])
            raise self._refusal(
                f"holds this sweep, but another program added, removed or moved the columns {changed}, "
                "which you may undo"
            )
        self.is_resaved |= line.encode() != line_of(columns)
        return columns

    def _check_size(self) -> None:
        most = _SPARE_BYTES + 2 * self._n_rows * (
            _BYTES_PER_CELL * len(self._plan.columns) + _BYTES_PER_ERROR
        )
        if self._path.stat().st_size > most:
            raise self._refusal(f"is over the limit of {memory.describe(most)} for a table of this sweep")

    def read(self, rows: Rows) -> Iterator[Found | None]:
        """Each finished row, with None for one that is no longer right."""
        for number, line in enumerate(self._lines(), 1):
            if number <= self._n_header_lines:
                continue
            cells = self._cells(line)
            if not line.endswith(("\n", "\r")):
                mark = MARK.fullmatch(cells[-1]) if cells else None
                if mark and not self._plan.identity.startswith(mark[2]):
                    self._is_ours(cells)
                # A remark is no unfinished row, so the file is copied before it goes.
                self.is_resaved |= bool(cells) and not mark and line[0] not in "\x000123456789"
                # Other programs leave out the last newline. From a sweep, the row may be cut short.
                if not (self.is_resaved and mark and mark[2] == self._plan.identity):
                    return
            is_ours = self._is_ours(cells)
            if number == self._n_header_lines + 1:
                self._check_size()
            if not cells:
                self.is_resaved = True
            elif not is_ours:
                raise self._refusal(f"is damaged or edited at line {number}, which you may delete")
            else:
                found = rows.read(cells)
                self.is_resaved |= found is not None and found.line != line.encode()
                yield found
