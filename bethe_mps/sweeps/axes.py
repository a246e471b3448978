"""The values along one axis of a grid: numbers, ranges, and lists of both.

    0.5   pi/4   8:20   -1:1:0.1   0:pi:count=9   16:1024:factor=2   {"start": 0, "stop": 1, "step": 0.1}

Ranges hold both ends, and are worked out in exact decimals: 0:1:0.1 has 0.3, not 0.30000000000000004.
"""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from ..errors import InputError
from ..files import numerals
from ..runtime import arguments

MOST_POINTS = 10**6
_MOST_WITH_REPEATS = 2 * MOST_POINTS
_MOST_BY_FACTORS = 5000
_SPACINGS = ("step", "count", "factor")
# A step such as pi/7 is rounded, and yet is meant to land on the stop.
_SLACK = Fraction(1, 10**9)


def entries(value: Any, name: str) -> Iterator[Any]:
    """The entries of a list, or of text in which commas or spaces part them, or else the one value."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    count = 0
    for item in value if is_list and getattr(value, "shape", None) != () else [value]:
        if getattr(item, "ndim", None) == 0:
            item = item.item()
        words = [item]
        if isinstance(item, str):
            words = re.findall(
                r"[^\s,]+", re.sub(r" ?([:=/*@]) ?", r"\1", " ".join(item.split())).strip("[]")
            )
        count += len(words)
        require_few(count, name)
        yield from words
    if not count:
        raise InputError(f"{name} is empty: give at least one value")


def require_few(count: int, name: str) -> None:
    """Refuse more values than a sweep may have points."""
    if count > MOST_POINTS:
        raise InputError(
            f"{name} has more than {MOST_POINTS:,} values, the most that a sweep may have: take larger steps"
        )


def _number(value: Any, name: str) -> Fraction:
    if isinstance(value, str):
        numeral = numerals.parse(value)
        if numeral is None or numeral.rounded.imag or not math.isfinite(numeral.rounded.real):
            raise InputError(
                f"{name}: cannot read {reprlib.repr(value)} as a real number. Write numbers like -1.5 or "
                "2pi/3, and ranges like -1:1:0.1 or 0:pi:count=9"
            )
        value = numeral.rounded.real
    if isinstance(value, numbers.Integral) and abs(int(value)) > 10**300:
        raise InputError(f"{name} has an integer of more than 300 digits: give a smaller number")
    return Fraction(repr(arguments.real(value, name)))


def _range_table(text: str, name: str) -> dict[str, str]:
    start, stop, *rest = text.split(":")
    spacing = {key or "step": size for key, _, size in (part.rpartition("=") for part in rest)}
    if len(rest) > 1 or not spacing.keys() <= set(_SPACINGS):
        raise InputError(
            f"{name}: {reprlib.repr(text)} is not a range. Write START:STOP:STEP or START:STOP:count=K"
        )
    return {"start": start, "stop": stop} | spacing


def _range(table: Mapping[Any, Any], name: str, *, whole: bool) -> list[float]:
    spacings = [key for key in table if key not in ("start", "stop")]
    if not spacings and whole:
        table, spacings = {**table, "step": 1}, ["step"]
    if len(table) != 3 or len(spacings) != 1 or spacings[0] not in _SPACINGS:
        raise InputError(
            f"{name}: a range has a start, a stop, and one of step, count and factor, as in 0:1:0.1 or "
            f"0:1:count=11. This one has {reprlib.repr(list(table))}"
        )
    start, stop, size = (_number(table[key], name) for key in ("start", "stop", spacings[0]))
    ends = f"from {float(start):g} to {float(stop):g}"
    if spacings[0] == "count":
        if size.denominator != 1 or size < (1 if start == stop else 2):
            raise InputError(f"{name}: the count of a range {ends} must be a whole number, at least 2")
        n_steps = int(size) - 1
    elif spacings[0] == "factor":
        if not (start > 0 and stop > 0 and size > 0 and size != 1 and (stop - start) * (size - 1) >= 0):
            raise InputError(
                f"{name}: a factor of {float(size):g} does not lead {ends}. All must be positive"
            )
        n_steps = math.floor((math.log(stop) - math.log(start)) / math.log(size) + 1e-9)
        if n_steps > 1000:
            raise InputError(f"{name}: a range by factors may have 1000 steps at most. Take a larger factor")
        return [float(start * size**k) for k in range(n_steps + 1)]
    else:
        if not size or (start != stop and (stop - start) / size < 1 - _SLACK):
            raise InputError(
                f"{name}: a step of {float(size):g} does not lead {ends}. The order is START:STOP:STEP, "
                "and START:STOP:count=K gives K values"
            )
        n_steps = math.floor((stop - start) / size + _SLACK)
        if abs(start + n_steps * size - stop) > _SLACK * abs(size):
            stop = start + n_steps * size
    require_few(n_steps + 1, name)
    step = (stop - start) / max(1, n_steps)
    # Dividing integers rounds once, as fractions do, and is many times faster.
    unit = start.denominator * step.denominator
    first, stride = int(start * unit), int(step * unit)
    return [(first + k * stride) / unit for k in range(n_steps + 1)]


def _values(value: Any, name: str, *, whole: bool) -> set[float]:
    found: set[float] = set()
    count = by_factors = 0
    for entry in entries(value, name):
        if isinstance(entry, str) and ":" in entry:
            entry = _range_table(entry, name)
        if isinstance(entry, Mapping):
            values = _range(entry, name, whole=whole)
            by_factors += len(values) if "factor" in entry else 0
        else:
            values = [float(_number(entry, name))]
        found.update(values)
        require_few(len(found), name)
        if (count := count + len(values)) > _MOST_WITH_REPEATS or by_factors > _MOST_BY_FACTORS:
            raise InputError(
                f"the ranges of {name} are over the limit of {_MOST_WITH_REPEATS:,} values with their "
                f"repeats, or {_MOST_BY_FACTORS:,} by factors: give fewer ranges"
            )
    return found


def reals(value: Any, name: str) -> list[float]:
    """The different real numbers that `value` names, in rising order."""
    return sorted(_values(value, name, whole=False))


def integers(value: Any, name: str, low: int) -> list[int]:
    """The different integers that `value` names, in rising order. None may be less than `low`."""
    found = _values(value, name, whole=True)
    if broken := [number for number in found if not number.is_integer()]:
        raise InputError(f"{name} takes whole numbers, not {min(broken)!r}")
    return sorted(arguments.integer(int(number), name, low, 10**15) for number in found)
