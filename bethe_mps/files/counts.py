"""Measured counts, in the forms that Qiskit writes, as an array of bits."""

import json
import math
import numbers
import os
import re
import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..runtime import memory
from .text import read_text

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


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {reprlib.repr(key)} stands twice in the counts: merge the two entries")
        table[key] = value
    return table


def _load(path: str | os.PathLike[str]) -> Any:
    text = read_text(path, "counts")
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"the counts file {os.fspath(path)!r} is not JSON ({error}): write it with json.dump"
        ) from None


def _only(experiments: Any) -> Any:
    if not isinstance(experiments, list):
        return experiments
    if len(experiments) != 1 and all(isinstance(entry, Mapping) for entry in experiments):
        raise InputError(f"the counts hold {len(experiments)} experiments: give those of exactly one")
    return experiments[0] if len(experiments) == 1 else experiments


def _table(source: Any, n_sites: int) -> Mapping[Any, Any]:
    """The mapping of outcomes to counts, taken out of a file, a result, or a result's dictionary."""
    if isinstance(source, str | os.PathLike):
        source = _load(source)
    elif hasattr(source, "results") and hasattr(source, "to_dict"):
        source = source.to_dict()
    elif hasattr(source, "get_counts"):
        source = source.get_counts()
    for name in ("results", "data", "counts"):
        source = _only(source)
        if isinstance(source, Mapping) and name in source:
            header = source.get("header")
            width = header.get("memory_slots", n_sites) if isinstance(header, Mapping) else n_sites
            if width != n_sites:
                raise InputError(
                    f"the result has {reprlib.repr(width)} classical bits for {n_sites} sites: "
                    "measure each site once"
                )
            source = source[name]
    if not isinstance(source, Mapping):
        raise InputError(
            f'counts must map outcomes to numbers of shots, as in {{"0101": 12}}, not {reprlib.repr(source)}'
        )
    return source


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


def read_counts(source: Any, n_sites: int, bit_order: str) -> Shots:
    """Check the counts in `source`, a mapping, a Qiskit result or a JSON file, and unpack them."""
    table = _table(source, n_sites)
    memory.require(
        len(table) * (4 * n_sites + 200), f"a table of {len(table)} outcomes", "compare fewer shots"
    )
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
    return Shots(bits[:, ::-1] if bit_order == "little" else bits, np.array(list(counts.values()), np.int64))
