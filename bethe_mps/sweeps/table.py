"""The result file: plain CSV with one line for each state. See docs/reference/file-formats.md.

Every row carries the identity of its sweep, and counts once its newline is written. So the file alone says
what is done, and only its last line can be incomplete. Removing or sorting rows replaces the whole file.
"""

import itertools
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ..errors import BetheError
from ..files import atomic
from . import lock
from .plan import Plan
from .reader import Reader
from .rows import Found, Rows

_SYNC_SECONDS = 1.0

_log = logging.getLogger(__name__)


class Entry(NamedTuple):
    """Where a row is in the file, and what a resumed sweep must know of it."""

    offset: int
    error: str
    basis: str


class Table:
    """An open result file. It is created with its first row.

    Attributes
    ----------
    rows
        By the number of the point in the plan, and then by the number of the state.
    """

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self._plan, self._format = path, plan, Rows(plan, plan.columns)
        self.rows: dict[int, dict[int, Entry]] = {}
        self.n_new = 0
        self._stream: BinaryIO | None = None
        self._synced = time.monotonic()
        # By point, the states whose rows stay in the file until they are computed again and compared.
        self._doubtful: dict[int, set[int]] = {}
        self._backup: Path | None = None
        self._has_replaced_rows = False

    def is_done(self, point: int, state: int) -> bool:
        """Whether the state has a row that needs no more work."""
        return state in self.rows.get(point, {}) and state not in self._doubtful.get(point, ())

    def n_done(self, point: int) -> int:
        """How many such rows a point has."""
        return len(self.rows.get(point, {})) - len(self._doubtful.get(point, ()))

    def read(self) -> None:
        """Register the rows of an existing file. Nothing is written before all of it is found to be ours."""
        if not self.path.exists() or (reader := Reader(self.path, self._plan)).columns is None:
            return
        self._format = Rows(self._plan, reader.columns)
        end, n_lines = len(self._format.header), 0
        for found in reader.read(self._format):
            n_lines += 1
            if found is not None:
                self._register(found, end)
                end += len(found.line)
        n_dropped = n_lines - sum(map(len, self.rows.values()))
        if n_dropped or reader.is_resaved:
            self._keep_copy(
                f"has rows that were edited, rounded or repeated: {n_dropped} of {n_lines} are left out, and "
                "what is missing is computed again"
                if n_dropped
                else "was saved again by another program, and gets back the layout of a sweep"
            )
            with atomic.replacing(self.path) as new:
                new.write(self._format.header)
                new.writelines(found.line for found in reader.read(self._format) if found is not None)
            self._has_replaced_rows = n_dropped > 0
        elif end < self.path.stat().st_size:
            os.truncate(self.path, end)
        self._open()
        if self._has_replaced_rows:
            self.tidy()

    def _register(self, found: Found, offset: int) -> None:
        rows = self.rows.setdefault(found.point, {})
        # Of two rows for one state, only a check value can say which is right.
        if found.is_doubtful or (found.state in rows and not found.is_checked):
            self._doubtful.setdefault(found.point, set()).add(found.state)
        elif found.point in self._doubtful:
            self._doubtful[found.point].discard(found.state)
        rows[found.state] = Entry(offset, found.cells["error"], found.cells["basis"])

    def _keep_copy(self, reason: str) -> None:
        """Copy the file to a free name, once, before anything that a user wrote is removed from it."""
        if self._backup is None:
            names = (self.path.with_name(f"{self.path.name}.{k}.bak") for k in itertools.count(1))
            backup = next(name for name in names if not os.path.lexists(name))
            with atomic.replacing(backup) as copy, self.path.open("rb") as original:
                shutil.copyfileobj(original, copy)
            self._backup = backup
            _log.warning("%r %s. The file as it was is kept as %r.", str(self.path), reason, backup.name)

    def _open(self) -> BinaryIO:
        self._stream = self.path.open("a+b")
        return self._stream

    def append(self, point: int, state: int, values: Mapping[str, Any], error: str, basis: str) -> None:
        """Add a row, and hand it to the system. A doubtful row that it confirms stays in its place."""
        cells = self._format.cells(point, state, values, error, basis)
        if (stream := self._stream) is None:
            with atomic.replacing(self.path) as new:
                new.write(self._format.header)
            stream = self._open()
        if (old := self.rows.get(point, {}).get(state)) is not None:
            self._doubtful.get(point, set()).discard(state)
            stream.seek(old.offset)
            if self._format.agree(stream.readline(), cells):
                return
            self._keep_copy("has values that differ from those computed now, which replace them")
            self._has_replaced_rows = True
        with self._writing():
            offset = stream.seek(0, os.SEEK_END)
            stream.write(self._format.line(cells))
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
        if (old := self._stream) is None or (is_tidy and not self._has_replaced_rows and self.path.exists()):
            return
        rows: dict[int, dict[int, Entry]] = {}
        with atomic.replacing(self.path) as new:
            new.write(self._format.header)
            for point, state, entry in kept:
                rows.setdefault(point, {})[state] = entry._replace(offset=new.tell())
                old.seek(entry.offset)
                new.write(old.readline())
            self.close()
        self.rows, self._has_replaced_rows = rows, False
        self._doubtful = {k: states & rows[k].keys() for k, states in self._doubtful.items() if k in rows}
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
