"""Numbers as physicists type them: -1.5, 3/2, 2pi/3, 0.42+0.5i, alone or in lists."""

import cmath
import re
import reprlib
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..files import numerals

#: Options that take every word up to the next option.
LIST_OPTIONS = (
    "--quantum-numbers",
    "--momenta",
    "--rapidities",
    "--strings",
    "--inhomogeneities",
    "--operators",
)

_OPTION = re.compile(r"--|-(?!pi|inf|nan|[ij]\b)[a-zA-Z]")


def gather_lists(arguments: Sequence[str]) -> list[str]:
    """Join the words after each list option into one, so that -0.5 among them is not taken for an option."""
    gathered: list[str] = []
    in_list = False
    for word in arguments:
        if in_list and not _OPTION.match(word):
            gathered[-1] += f" {word}" if "=" in gathered[-1] else f"={word}"
            continue
        if in_list and "=" not in gathered[-1]:
            raise InputError(f"{gathered[-1]} needs a value")
        gathered.append(word)
        in_list = word.partition("=")[0] in LIST_OPTIONS
    return gathered


def _numeral(text: str, option: str, *, finite: bool) -> numerals.Numeral:
    numeral = numerals.parse(text)
    if numeral is None or (finite and not cmath.isfinite(numeral.rounded)):
        raise InputError(
            f"{option}: cannot read {reprlib.repr(text)} as a finite number. "
            "Write it like -1.5, 3/2, 2pi/3 or 0.4+0.5i"
        )
    return numeral


def number(text: str, option: str) -> complex:
    """One finite number, real or complex, rounded to a double."""
    return _numeral(text, option, finite=True).rounded


def roots(entries: Sequence[str], option: str) -> list[Any]:
    """Numbers with every digit that was typed. They may be infinite."""
    return numerals.values([_numeral(entry, option, finite=False) for entry in entries])


def real(text: str, option: str) -> float:
    """One finite real number."""
    value = number(text, option)
    if value.imag:
        raise InputError(f"{option} takes real numbers, not {reprlib.repr(text)}")
    return value.real


def items(text: str, option: str) -> list[str]:
    """The entries of a list, separated by commas or by spaces, with or without square brackets."""
    text = text.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    # A sign with a space after it joins two terms; one with a space only before it starts an entry.
    text = re.sub(r"\s*([-+−])\s+|\s*([*/])\s*", r"\1\2", text)
    entries = [entry.strip() for entry in text.removesuffix(",").split(",")] if "," in text else text.split()
    if not entries or any(len(entry.split()) != 1 for entry in entries):
        raise InputError(
            f"{option}: cannot read the list {reprlib.repr(text)}. "
            "Separate its numbers all by commas or all by spaces"
        )
    return entries
