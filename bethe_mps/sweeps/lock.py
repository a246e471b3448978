"""One writer to a file. The system holds the lock, so it ends with the process, however that ends."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import BetheError, InputError


def _take(stream: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def exclusive(target: Path) -> Iterator[None]:
    """Hold the right to write `target`, or refuse. The lock is on a file beside it, so it can be replaced."""
    path = target.with_name(f".{target.name[:200]}.lock")
    while True:
        with path.open("ab") as stream:
            try:
                _take(stream)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise InputError(
                        f"another sweep is writing {str(target)!r}: wait for it, or choose another output"
                    ) from None
                path.unlink(missing_ok=True)
                raise BetheError(
                    f"cannot lock {str(target)!r} ({error.strerror}): choose an output on another file system"
                ) from None
            # The last holder may have removed the file after we opened it.
            try:
                if not os.path.samestat(os.fstat(stream.fileno()), path.stat()):
                    continue
            except FileNotFoundError:
                continue
            try:
                yield
            finally:
                with suppress(OSError):
                    path.unlink()
            return
