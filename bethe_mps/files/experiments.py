"""The outcomes of one experiment, taken out of whatever a sampler, a backend or a file wraps them in.

Qiskit's objects are known by their attributes, so that Qiskit is never imported.
"""

import base64
import io
import json
import os
import re
import reprlib
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime import arguments, memory
from .text import MOST_BYTES, read_text

_MOST_VALUES = 30_000_000
_MOST_CONTAINERS = 2_000_000
_MOST_LEVELS = 20
_MOST_BITS = 100_000
# The keys under which Qiskit keeps outcomes, in order of preference.
_WRAPPERS = ("__value__", "results", "pub_results", "data", "fields", "counts", "memory")
_OUTCOME = re.compile(r"[0-9][0-9 ]*|0x[0-9a-f]+|0b[01]+", re.IGNORECASE)
_HEXADECIMAL = re.compile("0x[0-9a-f]+", re.IGNORECASE)


class Experiment(NamedTuple):
    """Outcomes and their counts, still unchecked, with the bit order that is usual for their source."""

    table: Mapping[Any, Any]
    bit_order: str = "little"
    notes: tuple[str, ...] = ()


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {reprlib.repr(key)} stands twice in the counts: merge the two entries")
        table[key] = value
    return table


def _load(path: str | os.PathLike[str]) -> Any:
    text, name = read_text(path, "counts"), f"the counts file {os.fspath(path)!r}"
    n_values, n_containers = text.count(","), text.count("[") + text.count("{")
    advice = "save a table of outcomes and their counts, or load it in Python and pass that"
    if n_values > _MOST_VALUES or n_containers > _MOST_CONTAINERS:
        raise InputError(
            f"{name} is over the limit of {_MOST_VALUES:,} values, "
            f"or of {_MOST_CONTAINERS:,} lists and tables: {advice}"
        )
    n_bytes = len(text) + 40 * n_values + 30 * text.count('"') + 200 * (n_containers + text.count(":"))
    memory.require(n_bytes, f"reading {name}", advice)
    try:
        return json.loads(text, object_pairs_hook=_without_duplicates)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not JSON ({error}): write it with json.dump") from None


def _pooled(n_experiments: int, advice: str = "") -> InputError:
    return InputError(f"the counts hold {n_experiments} experiments: give those of exactly one{advice}")


def _require_room(n_shots: int, n_bits: int) -> None:
    memory.require(n_shots * (4 * n_bits + 150), f"reading {n_shots} shots", "compare fewer shots")


def _padded(outcome: Any, width: int) -> str:
    """The bits of a register, from a hexadecimal or a bit string."""
    text = outcome if isinstance(outcome, str) else ""
    bits = f"{int(text, 16):0{width}b}" if _HEXADECIMAL.fullmatch(text) else text
    if len(bits) != width:
        raise InputError(f"the outcome {reprlib.repr(outcome)} does not fit its register of {width} bits")
    return bits


def _saved_array(saved: Any) -> Any:
    """The array that Qiskit Runtime's encoder has saved, compressed and written in base 64."""
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(saved["__value__"]), MOST_BYTES)
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False) if inflater.eof else None
    except Exception:  # Each of the three layers has errors of its own.
        array = None
    if array is None or array.dtype != np.uint8 or array.ndim < 2:
        raise InputError(
            f"the saved BitArray is damaged, or unpacks to over the limit of {memory.describe(MOST_BYTES)}: "
            "save the result of its get_counts() instead"
        )
    return array


def _one_setting(array: Any) -> Any:
    """The shots, as rows, of an array whose leading axes run over the values of a circuit's parameters."""
    if (n_settings := int(np.prod(array.shape[:-2]))) != 1:
        raise _pooled(n_settings, ", such as bit_array[0] for the first value of the parameters")
    return array.reshape(array.shape[-2:])


def _as_register(source: Any) -> Mapping[str, Any] | None:
    """The fields of a `BitArray`, live or saved, or None for anything else."""
    if hasattr(source, "num_bits") and hasattr(source, "array"):
        return {"num_bits": source.num_bits, "array": source.array}
    fields = source.get("__value__", source) if isinstance(source, Mapping) else None
    is_register = isinstance(fields, Mapping) and "num_bits" in fields and {"array", "samples"} & set(fields)
    return fields if is_register else None


def _row_strings(bits: Any) -> list[str]:
    text, width = (bits.astype(np.uint8) + np.uint8(ord("0"))).tobytes().decode(), bits.shape[1]
    return [text[row * width : (row + 1) * width] for row in range(len(bits))]


def _register_shots(register: Mapping[str, Any]) -> list[str]:
    width = arguments.integer(register["num_bits"], "num_bits", 0, _MOST_BITS)
    if "array" in register:
        array = register["array"]
        packed = _one_setting(array if isinstance(array, np.ndarray) else _saved_array(array))
        if packed.shape[1] != (width + 7) // 8:
            raise InputError(f"the BitArray is damaged: {packed.shape[1]} bytes a shot are not {width} bits")
        _require_room(len(packed), width)
        return _row_strings(np.unpackbits(packed, axis=1)[:, -width % 8 :])
    samples = register["samples"]
    while isinstance(samples, list) and samples and isinstance(samples[0], list):
        if len(samples) > 1:
            raise _pooled(len(samples), ", for one value of the parameters")
        samples = samples[0]
    if not isinstance(samples, list):
        raise InputError(f"samples must be a list of shots, not {reprlib.repr(samples)}")
    _require_room(len(samples), width)
    return [_padded(sample, width) for sample in samples]


def _joined(registers: Mapping[Any, Mapping[str, Any]]) -> Experiment:
    """Registers side by side as Qiskit prints them, with the first on the right."""
    shots = {name: _register_shots(register) for name, register in registers.items()}
    if len(set(map(len, shots.values()))) > 1:
        raise InputError("the registers hold different numbers of shots: give those of one experiment")
    used = [name for name, column in shots.items() if any("1" in shot for shot in column)]
    notes = [f"The registers {reprlib.repr(used)} were joined, with bit 0 in the first."] * (len(used) > 1)
    return Experiment(Counter(map(" ".join, zip(*reversed(shots.values()), strict=True))), notes=tuple(notes))


def _listed_shots(shots: Any) -> Experiment:
    """A list of outcomes as text, or an array with a row of bits for each shot."""
    if all(isinstance(shot, str) for shot in shots):
        return Experiment(Counter(map(str, shots)))
    try:
        is_numeric = isinstance(shots, np.ndarray) or not any(isinstance(b, str) for s in shots for b in s)
        bits = np.asarray(shots if is_numeric else ())
    except (TypeError, ValueError):
        bits = np.empty(0)
    if bits.ndim < 2 or bits.dtype.kind not in "biuf" or not ((bits == 0) | (bits == 1)).all():
        raise InputError(
            "a list of shots must hold bit strings, or equally long rows of 0 and 1, "
            f"not {reprlib.repr(shots)}: if these are outcomes as integers, give collections.Counter of them"
        )
    bits = _one_setting(bits)
    _require_room(*bits.shape)
    return Experiment(Counter(_row_strings(bits)), "big")


def _in_registers(table: Mapping[Any, Any], header: Mapping[Any, Any], n_sites: int) -> Mapping[Any, Any]:
    """The hexadecimal outcomes of a backend's result, split into registers if it has more bits than sites."""
    width = header.get("memory_slots", n_sites)
    if width == n_sites:
        return table
    try:
        sizes = [arguments.integer(size, "a size", 0) for _, size in header["creg_sizes"]]
    except (KeyError, TypeError, ValueError):
        sizes = []
    if len(sizes) < 2 or not n_sites < sum(sizes) == width <= _MOST_BITS:
        raise InputError(
            f"the result has {reprlib.repr(width)} classical bits for {n_sites} sites: measure each site once"
        )
    _require_room(len(table), width + len(sizes))
    spans = list(pairwise(accumulate(reversed(sizes), initial=0)))
    pairs = []
    for key, count in table.items():
        bits = _padded(key.replace(" ", "") if isinstance(key, str) else key, width)
        pairs.append((" ".join(bits[start:end] for start, end in spans), count))
    return _without_duplicates(pairs)


def _is_outcome(key: Any) -> bool:
    return isinstance(key, int | np.integer) or (isinstance(key, str) and bool(_OUTCOME.fullmatch(key)))


def _may_hold_shots(value: Any, levels: int = 3) -> bool:
    """Whether a value under an unknown key looks like outcomes, and not like a job's other details."""
    if isinstance(value, Mapping):
        inner = (_may_hold_shots(entry, levels - 1) for entry in value.values())
        return any(map(_is_outcome, value)) or (levels > 0 and any(inner))
    if isinstance(value, list | tuple) and value:
        first = value[0]
        if isinstance(first, list | tuple):
            return bool(first) and all(bit in (0, 1) for bit in first)
        return (
            _is_outcome(first)
            if isinstance(first, str)
            else levels > 0 and _may_hold_shots(first, levels - 1)
        )
    return getattr(value, "ndim", 0) > 1 or hasattr(value, "num_bits")


def _wrapper_key(source: Mapping[Any, Any]) -> Any:
    """The key under which the outcomes are, or None if the keys are to be read as outcomes."""
    known = [key for key in _WRAPPERS if not isinstance(source.get(key), int | float | str | None)]
    if known:
        return known[0]
    if all(isinstance(value, int | float) for value in source.values()):
        return None
    keys = [key for key, value in source.items() if _may_hold_shots(value)]
    if len(keys) > 1:
        raise _pooled(len(keys), f" of {reprlib.repr(keys)}")
    return keys[0] if keys and not any(map(_is_outcome, source)) else None


def _opened(source: Any) -> Any:
    """One of Qiskit's containers as a plain mapping or list. Anything else is returned as it is."""
    if hasattr(source, "quasi_dists") or hasattr(source, "evs"):
        raise InputError("this result holds probabilities or expectation values: give a SamplerV2's shots")
    if hasattr(source, "results") and hasattr(source, "to_dict"):  # Result
        return source.to_dict()
    if hasattr(source, "metadata") and hasattr(source, "join_data"):  # SamplerPubResult
        return dict(source.data.items())
    if hasattr(source, "metadata") and hasattr(source, "__len__") and not hasattr(source, "data"):
        return list(source)  # PrimitiveResult
    if hasattr(source, "shape") and hasattr(source, "items") and not hasattr(source, "index"):  # DataBin
        return dict(source.items())
    if hasattr(source, "get_counts") and _as_register(source) is None:
        return source.get_counts()
    return source


def find_experiment(source: Any, n_sites: int) -> Experiment:
    """The one experiment in `source`. Several are refused, since they must not be pooled."""
    if isinstance(source, str | os.PathLike):
        source = _load(source)
    header: Mapping[Any, Any] = {}
    notes: list[str] = []
    for _ in range(_MOST_LEVELS + 1):
        source = _opened(source)
        if register := _as_register(source):
            found = _joined({"": register})
        elif isinstance(source, Mapping):
            if isinstance(source.get("header"), Mapping):
                header = source["header"]
            if registers := {key: fields for key, value in source.items() if (fields := _as_register(value))}:
                found = _joined(registers)
            elif (key := _wrapper_key(source)) is None:
                found = Experiment(source)
            else:
                notes += [f"The counts were found under {reprlib.repr(key)}."] * (key not in _WRAPPERS)
                source = source[key]
                continue
        elif isinstance(source, np.ndarray) and source.ndim:
            found = _listed_shots(source)
        elif isinstance(source, Sequence) and not isinstance(source, str | bytes):
            if (
                source
                and not isinstance(source[0], str | int | float | np.generic)
                and _is_wrapped(source[0])
            ):
                if len(source) > 1:
                    raise _pooled(len(source))
                source = source[0]
                continue
            found = _listed_shots(source)
        else:
            raise InputError(
                'counts must map outcomes to numbers of shots, as in {"0101": 12}, or be a list of shots or '
                f"the result() of a job, not {reprlib.repr(source)}"
            )
        table = _in_registers(found.table, header, n_sites)
        return Experiment(table, found.bit_order, (*notes, *found.notes))
    raise InputError(f"the counts are nested over the limit of {_MOST_LEVELS} levels: give the table alone")


def _is_wrapped(entry: Any) -> bool:
    """Whether an entry of a list is a whole experiment, and not the bits of one shot."""
    if not isinstance(entry, list | tuple | np.ndarray):
        return True
    return len(entry) > 0 and not isinstance(entry[0], int | float | np.number | np.bool_)
