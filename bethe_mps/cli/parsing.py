"""Numbers as physicists type them: -1.5, 3/2, 2pi/3, 0.42+0.5i, alone or in lists."""

import cmath
import re
import reprlib
from collections.abc import Collection, Sequence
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


def gather_lists(
    arguments: Sequence[str],
    options: Collection[str] = LIST_OPTIONS,
    list_end: re.Pattern[str] = _OPTION,
    *,
    attach: bool = True,
) -> list[str]:
    """Join the words after each list option into one, so that -0.5 among them is not taken for an option.

    With `attach`, the list joins its option as in --momenta=1 2, which a short option does not allow.
    """
    gathered: list[str] = []
    in_list = has_value = False
    for word in arguments:
        if in_list and not list_end.match(word):
            if has_value or attach:
                word = gathered.pop() + (" " if has_value else "=") + word
            has_value = True
        elif in_list and not has_value:
            raise InputError(f"{gathered[-1]} needs a value")
        else:
            in_list, has_value = word.partition("=")[0] in options, "=" in word
        gathered.append(word)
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
    if re.search(r"\s\+/?-|\+/?-\s", text):
        raise InputError(f"{option}: write out both roots of the pair in {reprlib.repr(text)}")
    # A sign with a space after it joins two terms; one with a space only before it starts an entry.
    text = re.sub(r"\s*([-+−])\s+|\s*([*/])\s*", r"\1\2", text)
    entries = [entry.strip() for entry in text.removesuffix(",").split(",")] if "," in text else text.split()
    if not entries or any(len(entry.split()) != 1 for entry in entries):
        raise InputError(
            f"{option}: cannot read the list {reprlib.repr(text)}. "
            "Separate its numbers all by commas or all by spaces"
        )
    return entries
