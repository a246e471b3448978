"""Files that appear whole or not at all.

The content goes to a temporary file beside the destination, and replaces it only once it is on the disk.
"""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import BetheError, InputError

#: A path, after the name of the option that gave it.
Named = tuple[str, str | os.PathLike[str]]


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".bethe-mps-{secrets.token_hex(8)}.tmp")


def _obstacle(target: Path) -> str | None:
    """Why `target` cannot be written, or None if it can."""
    if not target.parent.is_dir():
        return "its folder does not exist. Create it first"
    if target.exists() and not target.is_file():
        return "it is a folder or a device. Name an ordinary file"
    if target.exists() and not os.access(target, os.W_OK):
        return "it is read-only. Name another file"
    probe = _temporary_beside(target)
    probe.touch(exist_ok=False)
    probe.unlink()
    return None


def writable(path: str | os.PathLike[str]) -> Path:
    """The file that `path` leads to, through `~` and links. Raise `InputError` if it cannot be written.

    Call this before long work, so that a mistyped path costs nothing.
    """
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        obstacle = _obstacle(target)
    except (OSError, ValueError) as error:
        obstacle = f"{getattr(error, 'strerror', error)}. Choose another path"
    if obstacle is not None:
        raise InputError(f"cannot write {os.fspath(path)!r}: {obstacle}")
    return target


def _identity(path: str | os.PathLike[str]) -> object:
    """What all names of one file share, whether or not it exists yet."""
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        is_there = target.exists()
        found = (target if is_there else target.parent).stat()
    except (OSError, ValueError):
        return os.fspath(path)
    # These systems ignore the case of names by default. Some file systems do not number their files.
    name = str(target).casefold() if sys.platform in ("win32", "darwin") else str(target)
    return (found.st_dev, found.st_ino, "" if is_there else Path(name).name) if found.st_ino else name


def require_separate(outputs: Iterable[Named], inputs: Iterable[Named]) -> None:
    """Refuse an output that cannot be written, or is the same file as an input or as another output."""
    taken = {_identity(path): f"{name} {os.fspath(path)!r}, which it would destroy" for name, path in inputs}
    for name, path in outputs:
        given, identity = f"{name} {os.fspath(path)!r}", _identity(path)
        if identity in taken:
            raise InputError(f"{given} is the same file as {taken[identity]}: give it a file of its own")
        writable(path)
        taken[identity] = given


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary stream that becomes the file `path` when the block ends without an exception.

    After any failure, an earlier file is as it was and no temporary file is left. A replaced file keeps its
    permissions, and a symbolic link keeps pointing at it.
    """
    target = writable(path)
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise BetheError(
            f"writing {os.fspath(path)!r} failed: {error.strerror or error}. Any earlier file is unchanged"
        ) from error
    finally:
        temporary.unlink(missing_ok=True)
