"""Measured counts, from any source, as an array of bits."""

import math
import numbers
import re
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..runtime import memory
from .experiments import find_experiment

#: What each bit order means for a bit string.
BIT_ORDERS = {"little": "site 0 is the rightmost bit, as in Qiskit", "big": "site 0 is the leftmost bit"}
# Doubles count exactly up to here.
_MOST_SHOTS = 2**53
_BITS = re.compile("[01]+")
_DECIMAL = re.compile("0|[1-9][0-9]{0,3999}")
_PREFIXED = re.compile("0x[0-9a-f]+|0b[01]+", re.IGNORECASE)


class Shots(NamedTuple):
    """The distinct outcomes, one a row with site j in column j, and how often each was seen."""

    bits: NDArray[np.uint8]
    counts: NDArray[np.int64]
    #: The order in which the source was read, and what else the reader has assumed.
    bit_order: str = "little"
    notes: tuple[str, ...] = ()


def _without_unused_registers(table: Mapping[Any, Any], n_sites: int) -> Mapping[Any, Any]:
    """The table without the registers that are 0 in every shot, if just that leaves one bit for each site."""
    first = next(iter(table), None)
    widths = list(map(len, first.split())) if isinstance(first, str) else []
    if len(widths) < 2 or sum(widths) <= n_sites or not all(isinstance(key, str) for key in table):
        return table
    rows = [key.split() for key in table]
    if any(list(map(len, row)) != widths for row in rows):
        return table
    used = [place for place in range(len(widths)) if any(row[place].strip("0") for row in rows)]
    if not used and n_sites in widths:
        used = [widths.index(n_sites)]
    kept = {"".join(row[place] for place in used): n for row, n in zip(rows, table.values(), strict=True)}
    return kept if sum(widths[place] for place in used) == n_sites and len(kept) == len(table) else table


def _are_decimal(keys: list[Any]) -> bool:
    """Whether the keys are integers that JSON has turned into text. Some digit must tell them from bits."""
    return all(isinstance(key, str) and _DECIMAL.fullmatch(key) for key in keys) and not all(
        map(_BITS.fullmatch, keys)
    )


def _bit_string(key: Any, n_sites: int, *, decimal: bool) -> str:
    text = "".join(key.split()) if isinstance(key, str) else ""
    if not decimal and _BITS.fullmatch(text):
        if len(text) != n_sites:
            raise InputError(
                f"the outcome {reprlib.repr(key)} has {len(text)} bits, but the chain has {n_sites} sites: "
                "measure each site once, and keep leading zeros"
            )
        return text
    if decimal or _PREFIXED.fullmatch(text):
        value = int(text, 0)
    elif isinstance(key, numbers.Integral) and not isinstance(key, bool) and int(key) >= 0:
        value = int(key)
    else:
        raise InputError(
            f"the key {reprlib.repr(key)} is not an outcome: give a bit string, a hexadecimal such as '0x5', "
            "or an integer from 0"
        )
    if value.bit_length() > n_sites:
        raise InputError(
            f"the outcome {reprlib.repr(key)}, read as an integer, needs {value.bit_length()} bits, "
            f"but the chain has {n_sites} sites"
        )
    return f"{value:0{n_sites}b}"


def _count(key: Any, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not value < math.inf:
        cause = "it must be a number of shots, such as 12, without quotes"
    elif value < 0:
        cause = "it cannot be negative, so give raw counts, not mitigated ones"
    elif isinstance(value, numbers.Integral):
        return int(value)
    elif float(value).is_integer():
        return int(float(value))
    else:
        cause = "error bars need whole numbers of shots, not probabilities"
    raise InputError(f"the count of {reprlib.repr(key)} is {reprlib.repr(value)}: {cause}")


def read_counts(source: Any, n_sites: int, bit_order: str | None = None) -> Shots:
    """Check and unpack the one experiment in a mapping, a list of shots, a Qiskit result or a JSON file.

    With no `bit_order`, site 0 is the rightmost bit of an outcome, and the first column of an array.
    """
    found = find_experiment(source, n_sites)
    bit_order = bit_order or found.bit_order
    memory.require(
        len(found.table) * (4 * n_sites + 200),
        f"a table of {len(found.table)} outcomes",
        "compare fewer shots",
    )
    table = _without_unused_registers(found.table, n_sites)
    notes = ["A register that is 0 in every shot was left out as unused."] * (table is not found.table)
    decimal = _are_decimal(list(table))
    counts: dict[str, int] = {}
    for key, value in table.items():
        outcome = _bit_string(key, n_sites, decimal=decimal)
        if outcome in counts:
            raise InputError(f"the outcome {reprlib.repr(key)} stands twice, in two spellings: merge them")
        counts[outcome] = _count(key, value)
    total = sum(counts.values())
    if not 0 < total <= _MOST_SHOTS:
        raise InputError("the counts hold no shots" if total == 0 else "the counts hold over 2^53 shots")
    if total == 1 and not all(isinstance(value, numbers.Integral) for value in table.values()):
        raise InputError("the counts sum to 1.0: error bars need whole numbers of shots, not probabilities")
    bits = np.frombuffer("".join(counts).encode(), dtype=np.uint8).reshape(-1, n_sites) & np.uint8(1)
    return Shots(
        bits[:, ::-1] if bit_order == "little" else bits,
        np.array(list(counts.values()), np.int64),
        bit_order,
        (*found.notes, *notes),
    )
