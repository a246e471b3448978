"""Reading a user's text file."""

import json
import os

from .. import memory
from ..errors import InputError

MOST_BYTES = 100_000_000


def read_text(path: str | os.PathLike[str], what: str) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, without any byte-order mark.

    `what` names it in errors.
    """
    name = f"the {what} file {os.fspath(path)!r}"
    try:
        with open(path, "rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{name} is over the limit of {memory.describe(MOST_BYTES)}: load it in Python, and pass that"
        )
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        raise InputError(f"{name} is not text in UTF-8 or UTF-16: save it as UTF-8") from None
    if not text.strip():
        raise InputError(f"{name} is empty")
    return text
