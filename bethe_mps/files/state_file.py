"""The JSON file of a state: its chain, its roots bit for bit, and a checksum.

Doubles are JSON numbers. A longer number m · 2^e is the text "0x<m in hexadecimal>p<e>". The checksum is the
SHA-256 of the rest of the document, written with sorted keys and no spaces.
"""

import dataclasses
import hashlib
import itertools
import json
import re
import reprlib
from typing import Any

import numpy as np
from flint import acb, arb

from ..errors import InputError, PrecisionError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.rapidities import CONVENTIONS
from ..model.roots import Roots
from ..runtime import arguments
from ..solver.definition import Definition
from . import atomic, text

FORMAT = "bethe-mps state"
VERSION = 1

_FLAGS = ("is_eigenstate", "is_flipped", "is_limit")
_KEYS = {"format", "version", "chain", "roots", "quantum_numbers", "sha256", *_FLAGS}
_LONG_NUMBER = re.compile(r"(-?0x[0-9a-f]++)p(-?[0-9]{1,10})")
_LARGEST_RESIDUAL = 1e-10
_MOST_KEYS = 200
# Each value that `save_state` writes takes a line of at least eight bytes.
_MOST_VALUES = text.MOST_BYTES // 8
# Twice the digits of the longest number in a file of roots.
_MOST_BITS = 2**17
# The links of a bound state shrink by less than this for each site and root, at any Δ that is a double.
_BITS_PER_SITE_AND_ROOT = 4096
_LARGEST_EXPONENT = 1024
_SMALLEST_EXPONENT_PER_BIT = 16


def _checksum(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _written(part: Any) -> str | float:
    if not isinstance(part, arb):
        return float(part)
    mantissa, exponent = part.mid().man_exp()
    return f"{int(mantissa):#x}p{int(exponent)}"


def _entries(roots: Roots) -> dict[str, Any]:
    parts = {"real": [_written(value.real) for value in roots.values]}
    if roots.values.dtype.kind != "f":
        parts["imag"] = [_written(value.imag) for value in roots.values]
    return {"variable": roots.variable, "convention": roots.convention, **parts}


def _require_solution(state: Definition) -> None:
    """Refuse a state that is called an eigenstate, but whose roots fail the Bethe equations."""
    if state.is_eigenstate and not (error := state.residual) <= _LARGEST_RESIDUAL:
        raise PrecisionError(f"the roots of this eigenstate miss the Bethe equations by {error:.1e}")


def _require_short(document: dict[str, Any], n_sites: int) -> None:
    """Refuse numbers with more digits, or a wider exponent, than this state can need."""
    for key in sorted(document.keys() & {"roots", "inhomogeneities"}):
        entries = document[key]
        parts = [part for part in (entries["real"], entries.get("imag")) if isinstance(part, list)]
        most_bits, largest = _MOST_BITS, _LARGEST_EXPONENT
        if key == "roots" and document["is_eigenstate"] is True and entries["variable"] == "x":
            most_bits += _BITS_PER_SITE_AND_ROOT * n_sites * max(map(len, parts), default=0)
            largest = most_bits
        smallest = -_SMALLEST_EXPONENT_PER_BIT * most_bits
        for entry in itertools.chain(*parts):
            if isinstance(entry, str) and (found := _LONG_NUMBER.fullmatch(entry)):
                bits = int(found[1], 16).bit_length()
                if bits > most_bits:
                    raise InputError(
                        f"its {key} have {bits:,} binary digits, over the limit of {most_bits:,} for this "
                        "state. Make the state with fewer digits"
                    )
                if not smallest <= (exponent := bits + int(found[2])) <= largest:
                    raise InputError(
                        f"its {key} have a part near 2^{exponent}, outside the limits of 2^{smallest} and "
                        f"2^{largest} for this state. Make the state with numbers in that range"
                    )


def save_state(state: Definition, path: text.FilePath) -> None:
    """Write the state to `path`, whole or not at all."""
    text.file_name(path, "state")
    content = encoded(state)
    with atomic.replacing(path) as stream:
        stream.write(content)


def encoded(state: Definition) -> bytes:
    """The content of the state's file."""
    roots, numbers = state.roots, state.quantum_numbers
    if roots.scattering is not None:
        raise InputError(
            "a state with your own scattering function cannot be saved, since the file holds no code: "
            "keep its momenta, and make it again with chain.wavefunction"
        )
    _require_solution(state)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "chain": state.chain.parameters,
        **{flag: bool(getattr(state, flag)) for flag in _FLAGS},
        "quantum_numbers": None if numbers is None else numbers.tolist(),
        "roots": _entries(roots),
    }
    if state.shifts is not None:
        document["inhomogeneities"] = _entries(state.shifts)
    try:
        _require_short(document, state.chain.n_sites)
    except InputError as error:
        raise InputError(f"the state cannot be saved: {error}") from None
    content = json.dumps(document | {"sha256": _checksum(document)}, indent=1, allow_nan=False)
    if len(content) >= text.MOST_BYTES:
        raise InputError("the state has too many roots for a file: make it again from its quantum numbers")
    return content.encode() + b"\n"


def read_state(path: text.FilePath) -> Definition:
    """The state that `save_state` wrote."""
    content = text.read_text(path, "state")
    try:
        return decoded(content)
    except (InputError, PrecisionError) as error:
        raise InputError(f"{text.file_name(path, 'state')}: {error}") from None


def chain_of(entries: Any) -> Hamiltonian:
    """The chain that a part of a document describes."""
    check_keys(entries, {"n_sites", "delta"}, {f.name for f in dataclasses.fields(Hamiltonian)})
    return Hamiltonian(**entries)


def require_version(version: int, newest: int) -> None:
    """Refuse a file from a later release."""
    if version > newest:
        raise InputError(
            f"it has version {version}, and this bethe-mps reads up to {newest}. Upgrade bethe-mps"
        )


def decoded(content: str) -> Definition:
    """The inverse of `encoded`. Its refusals call the file "it"."""
    document = _read_document(content)
    chain, parts = chain_of(document["chain"]), document["roots"]
    _require_short(document, chain.n_sites)
    roots = _roots_of(parts, chain.delta)
    if len(roots) > chain.n_sites:
        raise InputError(f"{len(roots)} roots do not fit on {chain.n_sites} sites")
    shifts = _roots_of(document["inhomogeneities"], chain.delta) if "inhomogeneities" in document else None
    state = Definition(chain, roots, shifts=shifts, **_labels_of(document))
    if not state.is_eigenstate:
        state.refuse_vanishing()
    elif len(set(zip(parts["real"], parts.get("imag", parts["real"]), strict=True))) < len(roots):
        raise InputError("two of its roots are equal, so the wavefunction vanishes")
    if shifts is not None and (state.is_eigenstate or len(shifts) != chain.n_sites):
        raise InputError("its inhomogeneities do not fit the state. Save the state again")
    state.ansatz()  # This refuses the inhomogeneities of an open chain.
    _require_solution(state)
    return state


def _read_document(content: str) -> dict[str, Any]:
    """The document, once its format, version and checksum are found right."""
    if sum(map(content.count, ":[{")) > _MOST_KEYS or content.count(",") > _MOST_VALUES:
        raise InputError(
            f"it is over the limit of {_MOST_KEYS} keys and lists, or of {_MOST_VALUES:,} values, so it was "
            "not written by state.save. Read a file of roots with read_roots or --roots"
        )
    try:
        document = json.loads(content)
        checksum = _checksum(document) if isinstance(document, dict) else None
    except ValueError as error:
        raise InputError(f"it is damaged or not JSON ({error}). Save the state again") from None
    if checksum is None or document.get("format") != FORMAT:
        raise InputError("it was not written by state.save. Read a file of roots with read_roots or --roots")
    require_version(arguments.integer(document.get("version"), "its version", 1), VERSION)
    if document.get("sha256") != checksum:
        raise InputError("its checksum does not match, so it was damaged or edited. Save the state again")
    check_keys(document, _KEYS, _KEYS | {"inhomogeneities"})
    required = {"variable", "convention", "real"}
    for key in document.keys() & {"roots", "inhomogeneities"}:
        check_keys(document[key], required, required | {"imag"})
    return document


def check_keys(entries: Any, required: set[str], known: set[str]) -> None:
    """Refuse a part of a document that lacks a key, or has one from a later release."""
    if not isinstance(entries, dict) or not required <= entries.keys():
        raise InputError(f"it lacks some of {', '.join(sorted(required))}. Save the state again")
    if unknown := sorted(entries.keys() - known):
        raise InputError(
            f"its key {reprlib.repr(unknown[0])} is unknown to this bethe-mps. Upgrade bethe-mps"
        )


def _long_number(entry: Any) -> arb:
    if not isinstance(entry, str) or not (found := _LONG_NUMBER.fullmatch(entry)):
        raise InputError(f"{reprlib.repr(entry)} is not a number of the form 0x1fp-3. Save the state again")
    mantissa = int(found[1], 16)
    with extended.precision(mantissa.bit_length() + 64):
        return arb((mantissa, int(found[2])))


def _doubles(entries: Any, name: str, count: int) -> np.ndarray:
    if not isinstance(entries, list) or len(entries) != count or not all(type(e) is float for e in entries):
        raise InputError(f"its {name} are not {count} decimal numbers. Save the state again")
    return np.array([arguments.real(entry, name) for entry in entries])


def _roots_of(entries: dict[str, Any], delta: float) -> Roots:
    """The roots, or the inhomogeneities, that a part of the document holds."""
    variable: Any = arguments.choice(entries["variable"], "variable", ("momenta", "rapidities", "x"))
    convention = arguments.choice(entries["convention"], "convention", CONVENTIONS)
    real = entries["real"]
    imag = entries.get("imag", real)
    if not isinstance(real, list) or not isinstance(imag, list) or len(real) != len(imag):
        raise InputError("its roots are not two lists of one length. Save the state again")
    if real and isinstance(real[0], str) and "imag" in entries:
        values = extended.balls(
            acb(_long_number(a), _long_number(b)) for a, b in zip(real, imag, strict=True)
        )
    else:
        values = _doubles(real, "roots", len(real))
        if "imag" in entries:
            values = values.astype(complex)
            values.imag = _doubles(imag, "roots", len(real))
    return Roots(values, variable, delta, convention)


def _labels_of(document: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `Definition` that the document holds."""
    labels = {flag: document[flag] for flag in _FLAGS}
    numbers = document["quantum_numbers"]
    if not all(isinstance(value, bool) for value in labels.values()):
        raise InputError(f"its {', '.join(_FLAGS)} must be true or false. Save the state again")
    if not labels["is_eigenstate"] and (any(labels.values()) or numbers is not None):
        raise InputError("it gives a wavefunction the labels of an eigenstate. Save the state again")
    if numbers is not None:
        labels["quantum_numbers"] = _doubles(numbers, "quantum numbers", len(document["roots"]["real"]))
    return labels
