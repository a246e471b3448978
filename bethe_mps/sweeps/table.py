"""The result file: plain CSV with one line for each state. See docs/reference/file-formats.md.

Every row carries the identity of its sweep, and counts once its newline is written. So the file alone says
what is done, and only its last line can be incomplete. Removing or sorting rows replaces the whole file.
"""

import csv
import io
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ..errors import BetheError, InputError
from ..files import atomic
from . import lock
from .plan import VERSION, Plan
from .tasks import WHOLE_SECTOR

_LONGEST_LINE = 2**22
_SYNC_SECONDS = 1.0


class Entry(NamedTuple):
    """Where a row is in the file, and what a resumed sweep must know of it."""

    offset: int
    error: str
    basis: str


def _line(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode(errors="replace")]), [])
    except csv.Error:
        return []


class Table:
    """An open result file. It is created with its first row.

    Attributes
    ----------
    rows
        By the number of the point in the plan, and then by the number of the state.
    """

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self._plan, self._columns = path, plan, plan.columns
        self.rows: dict[int, dict[int, Entry]] = {}
        self.n_new = 0
        self._stream: BinaryIO | None = None
        self._synced = time.monotonic()

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{str(self.path)!r} {cause}. It is unchanged: choose another output, or remove it")

    def _check_identity(self, identity: str) -> None:
        if (found := re.fullmatch(r"v([0-9]{1,9})-\w+", identity)) and int(found[1]) > VERSION:
            raise self._refusal("was written by a newer bethe-mps, which is needed to resume it")
        if found and identity != self._plan.identity:
            raise self._refusal("holds a different sweep: its grid, its states or its observables differ")

    def _read_header(self, line: bytes, first_row: bytes) -> None:
        columns = _cells(line)
        if columns[-1:] != ["sweep"] or not line.endswith(b"\n"):
            raise self._refusal("exists, and is not the result of a sweep")
        if line != _line(columns) or not line.startswith(b"n_sites,"):
            raise self._refusal("was saved again by another program, which may have rounded its numbers")
        if sorted(columns) != sorted(self._columns):
            if first_row.endswith(b"\n"):
                self._check_identity(first_row.rpartition(b",")[2].strip().decode(errors="replace"))
            raise self._refusal("holds a different sweep, with other columns")
        self._columns = columns

    def read(self) -> None:
        """Register the rows of an existing file. Nothing is written before all of it is found to be ours."""
        if not self.path.exists():
            return
        plan = self._plan
        with self.path.open("rb") as stream:
            header = stream.readline(_LONGEST_LINE)
            if not header.endswith(b"\n") and _line(self._columns).startswith(header):
                return
            self._read_header(header, stream.readline(_LONGEST_LINE))
            end = stream.seek(len(header))
            numbers = {tuple(map(str, point)): k for k, point in enumerate(plan.points)}
            for line_number, line in enumerate(stream, 2):
                row = dict(zip(self._columns, cells := _cells(line), strict=False))
                if not line.endswith(b"\n"):
                    if not plan.identity.startswith(identity := row.get("sweep", "")):
                        self._check_identity(identity)
                    break
                self._check_identity(cells[-1] if cells else "")
                if len(cells) != len(self._columns) or not self._register_row(row, numbers, end):
                    raise self._refusal(f"is damaged or edited at line {line_number}, which you may delete")
                end += len(line)
        self._open()
        if end < self.path.stat().st_size:
            os.truncate(self.path, end)

    def _register_row(self, row: dict[str, str], numbers: Mapping[tuple[str, ...], int], offset: int) -> bool:
        """Note a row, if it is a new and well-formed row of the plan."""
        plan, point = self._plan, numbers.get(tuple(row[name] for name in self._plan.names))
        if point is None or row["sweep"] != plan.identity or not re.fullmatch("[0-9]{0,12}", row["state"]):
            return False
        state = int(row["state"] or WHOLE_SECTOR)
        if (
            row["status"] != ("failed" if row["error"] else "ok")
            or not row["error"].isprintable()
            or not (0 <= state < plan.n_rows(plan.points[point]) or (row["error"] and state < 0))
            or state in self.rows.setdefault(point, {})
        ):
            return False
        self.rows[point][state] = Entry(offset, row["error"], row.get("basis", ""))
        return True

    def _open(self) -> BinaryIO:
        self._stream = self.path.open("a+b")
        return self._stream

    def append(self, point: int, state: int, cells: Mapping[str, Any], error: str, basis: str) -> None:
        """Add a row, and hand it to the system."""
        plan = self._plan
        row = dict(zip(plan.names, plan.points[point], strict=True)) | dict(cells)
        row |= {"state": "" if state == WHOLE_SECTOR else state, "status": "failed" if error else "ok"}
        row |= {"error": error, "basis": basis, "sweep": plan.identity}
        if (stream := self._stream) is None:
            with atomic.replacing(self.path) as new:
                new.write(_line(self._columns))
            stream = self._open()
        with self._writing():
            offset = stream.seek(0, os.SEEK_END)
            stream.write(_line(row.get(column, "") for column in self._columns))
            stream.flush()
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(stream.fileno())
                self._synced = time.monotonic()
        self.rows.setdefault(point, {})[state] = Entry(offset, error, basis)
        self.n_new += 1

    def entries(self) -> Iterator[tuple[int, int, Entry]]:
        """The point, the state and the entry of each row, in the order of the plan."""
        for point in sorted(self.rows):
            for state, entry in sorted(self.rows[point].items()):
                yield point, state, entry

    def tidy(self, unwanted: Callable[[int, Entry], bool] = lambda point, entry: False) -> None:
        """Sort the rows, and remove those that are `unwanted`. A tidy file is left alone."""
        kept = [(point, state, entry) for point, state, entry in self.entries() if not unwanted(point, entry)]
        offsets = [entry.offset for _, _, entry in kept]
        is_tidy = len(kept) == sum(map(len, self.rows.values())) and offsets == sorted(offsets)
        if (old := self._stream) is None or (is_tidy and self.path.exists()):
            return
        rows: dict[int, dict[int, Entry]] = {}
        with atomic.replacing(self.path) as new:
            new.write(_line(self._columns))
            for point, state, entry in kept:
                rows.setdefault(point, {})[state] = entry._replace(offset=new.tell())
                old.seek(entry.offset)
                new.write(old.readline())
            self.close()
        self.rows = rows
        self._open()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BetheError(
                f"writing {str(self.path)!r} failed: {error.strerror or error}. Its finished rows are kept: "
                "run the sweep again to resume"
            ) from error

    def close(self) -> None:
        """Put the rows on the disk, and let go of the file."""
        stream, self._stream = self._stream, None
        if stream is not None:
            with self._writing(), stream:
                stream.flush()
                os.fsync(stream.fileno())


@contextmanager
def opened(path: Path, plan: Plan) -> Iterator[Table]:
    """The table of `plan` at `path`, which no other sweep can write during the block."""
    with lock.exclusive(path):
        table = Table(path, plan)
        try:
            table.read()
            yield table
        finally:
            table.close()
