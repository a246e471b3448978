"""Reading a user's file, up to a limit, and decoding its text."""

import json
import os
import re

from ..errors import InputError
from ..runtime import memory

MOST_BYTES = 100_000_000

FilePath = str | os.PathLike[str]

_AS_CSV = "save the sheet as CSV"
# How the first bytes of a format look, its name, and how to get a list of numbers out of it.
_OTHER_FORMATS = (
    (rb"PK\x03\x04.{26}[^\0]{1,200}\.npy", "a NumPy .npz archive", "save the one array with numpy.save"),
    (rb"PK\x03\x04.*opendocument\.spreadsheet", "an OpenDocument spreadsheet (.ods)", _AS_CSV),
    (rb"PK\x03\x04.*xl/(work|_rels|styles|theme)", "an Excel spreadsheet (.xlsx)", _AS_CSV),
    (rb"PK\x03\x04", "a ZIP archive or an office document", "unpack it, or export the numbers as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Excel spreadsheet (.xls) or another office document", _AS_CSV),
    (
        rb"MATLAB \d\.\d MAT-file",
        "a MATLAB .mat file",
        "export the array with writematrix, or load it in Python and pass that",
    ),
    (rb"\x89HDF", "an HDF5 file", "load the array with h5py, and pass that"),
    (rb"\x1f\x8b", "compressed with gzip", "unpack it first"),
    (rb"%PDF-\d", "a PDF document", "copy the numbers into a text file"),
)


def file_name(path: FilePath, what: str) -> str:
    """How errors name the file, which holds `what`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the {what} file must be given by its path, not as {type(path).__name__}")
    return f"the {what} file {os.fspath(path)!r}"


def read_bytes(path: FilePath, name: str, most_bytes: int, *, of_numbers: bool = False) -> bytes:
    """The content of a file of at most `most_bytes`.

    A well-known binary format is refused by name, with advice on exporting it if it is `of_numbers`.
    """
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            data = stream.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    for signature, kind, advice in _OTHER_FORMATS:
        if re.match(signature, data, re.S):
            mend = advice if of_numbers else "export its content as text"
            raise InputError(f"{name} is {kind}, which is not read: {mend}")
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
