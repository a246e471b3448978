"""Checks of users' arguments, which turn them into plain values or raise `InputError`."""

import math
import numbers
import reprlib
from collections.abc import Collection

from ..errors import InputError


def integer(value: object, name: str, low: int, high: int | None = None) -> int:
    """Return `value` as an int within [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be an integer, not {reprlib.repr(value)}")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low}" if high is None else f"from {low} to {high}"
        raise InputError(f"{name} = {number} is out of range: it must be {allowed}")
    return number


def real(value: object, name: str) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, not {reprlib.repr(value)}")
    return float(value)


def truth(value: object, name: str) -> bool:
    """Return `value`, which must be Python's or NumPy's True or False."""
    if (
        type(value).__name__ != "bool"
    ):  # NumPy is not imported for this, as the command line starts without it.
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)


def choice(value: object, name: str, allowed: Collection[str]) -> str:
    """Return `value`, which must be one of the strings `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {reprlib.repr(value)}")
    return value
