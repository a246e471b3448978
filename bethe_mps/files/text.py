"""Reading a user's file, up to a limit, and decoding its text."""

import json
import os

from ..errors import InputError
from ..runtime import memory

MOST_BYTES = 100_000_000

FilePath = str | os.PathLike[str]


def file_name(path: FilePath, what: str) -> str:
    """How errors name the file, which holds `what`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the {what} file must be given by its path, not as {type(path).__name__}")
    return f"the {what} file {os.fspath(path)!r}"


def read_bytes(path: FilePath, name: str, most_bytes: int) -> bytes:
    """The content of a file of at most `most_bytes`."""
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            data = stream.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most_bytes:
        raise InputError(
            f"{name} is over the limit of {memory.describe(most_bytes)}: load it in Python, and pass that"
        )
    return data


def decode(data: bytes, name: str, *, any_code_page: bool = False) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, without any byte-order mark.

    With `any_code_page`, what is not UTF-8 is read for its ASCII, and its other letters become U+FFFD.
    """
    encoding = json.detect_encoding(data)
    is_lenient = any_code_page and encoding == "utf-8" and b"\0" not in data
    try:
        text = data.decode(encoding, "replace" if is_lenient else "strict")
    except UnicodeDecodeError:
        raise InputError(f"{name} is not text in UTF-8 or UTF-16: save it as UTF-8") from None
    if not text.strip():
        raise InputError(f"{name} is empty")
    return text


def read_text(path: FilePath, what: str) -> str:
    """The text of a file, which holds `what`."""
    name = file_name(path, what)
    return decode(read_bytes(path, name, MOST_BYTES), name)
