"""The quantum numbers I_a of real roots: N k_a − Σ_b θ_ab + φ = 2π I_a, with 2I ≡ N − M + 1 (mod 2).

Only I_a − φ/2π matters, and adding N to every I_a changes nothing. For |Δ| < 1 neither does adding N to one.
"""

import math
import reprlib
from collections.abc import Iterator, Sequence

import numpy as np
from flint import arb

from ...errors import InputError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...runtime import arguments
from .. import phases
from ..phases import Floats

# More whole turns of the twist than this are counted modulo N, so that doubles hold the quantum numbers.
_MOST_TURNS = 2**48
# The most roots for which equivalent quantum numbers are searched too, and how many sets of them.
_MOST_RECUT = 256
_MOST_CUTS = 4


def _twist_in_turns(h: Hamiltonian) -> tuple[int, float]:
    """φ/2π as the nearest integer and the rest, exact for a twist of any size."""
    with extended.precision(128 + max(0, math.frexp(h.twist)[1])):
        turns = (arb(h.twist) / (2 * arb.pi())).mid()
        whole = int((turns + 0.5).mid().floor().unique_fmpz())
        rest = float(turns - whole)
    return whole if abs(whole) <= _MOST_TURNS else whole % h.n_sites, rest


def targets(h: Hamiltonian, numbers: Floats) -> Floats:
    """2π I_a − φ, less the common multiple of 2πN that brings them nearest to zero."""
    whole, rest = _twist_in_turns(h)
    shifted = numbers - whole
    shifted -= h.n_sites * np.rint((shifted.min() + shifted.max()) / (2 * h.n_sites))
    return 2 * np.pi * (shifted - rest)


def reduced(h: Hamiltonian, numbers: Floats) -> Floats:
    """The numbers modulo N, each within N/2 of φ/2π."""
    whole, rest = _twist_in_turns(h)
    return numbers - h.n_sites * np.floor((numbers - whole - rest) / h.n_sites + 0.5)


def nearest(h: Hamiltonian, k: Floats) -> tuple[Floats, Floats]:
    """The quantum numbers that come nearest to those of real k in (−π, π], and what they lack of them."""
    whole, rest = _twist_in_turns(h)
    scattering = np.array([phases.phase(h.delta, k[a : a + 1], np.delete(k, a)).sum() for a in range(len(k))])
    exact, fraction = (h.n_sites * k - scattering) / math.tau + rest, (h.n_sites - len(k) + 1) % 2 / 2
    numbers = np.rint(exact - fraction) + fraction
    return (reduced(h, numbers + whole) if abs(h.delta) < 1 else numbers + whole), exact - numbers


def equivalent_targets(h: Hamiltonian, numbers: Floats) -> Iterator[Floats]:
    """The `targets` of these numbers and, for |Δ| < 1, those of others that are the same modulo N.

    They have the same solutions, but lead a search to different starting points. The numbers lie on a circle,
    which is cut opposite to φ/2π and then at its widest gaps. No cut depends on how they were written.
    """
    if not 0 < abs(h.delta) < 1 or len(numbers) < 2:
        yield targets(h, numbers)
        return
    central = reduced(h, numbers)
    yield targets(h, central)
    if len(numbers) <= _MOST_RECUT:
        rising = np.sort(central)
        gaps = np.diff(rising, prepend=rising[-1] - h.n_sites)
        for cut in np.argsort(-gaps, kind="stable")[:_MOST_CUTS]:
            if cut:
                yield targets(h, central + h.n_sites * (central < rising[cut]))


def most_central(h: Hamiltonian, n_magnons: int) -> Floats:
    """The consecutive quantum numbers whose centre is nearest to φ/2π; of two such sets, the higher."""
    whole, rest = _twist_in_turns(h)
    centre = whole + (0.0 if h.n_sites % 2 == 0 else 0.5 if rest >= 0 else -0.5)
    return np.arange(n_magnons) - (n_magnons - 1) / 2 + centre


def as_floats(h: Hamiltonian, values: object) -> Floats:
    """A user's list of finite real numbers as an array, or `InputError`."""
    if isinstance(values, range) and values[h.n_sites :]:
        raise InputError(f"{values} has more quantum numbers than the {h.n_sites} sites: give fewer")
    is_vector = isinstance(values, np.ndarray) and values.ndim == 1
    if not is_vector and (not isinstance(values, Sequence) or isinstance(values, str | bytes)):
        raise InputError(f"quantum_numbers must be a list of numbers, not {reprlib.repr(values)}")
    assert isinstance(values, np.ndarray | Sequence)
    try:
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            plain = True
        else:
            plain = set(map(type, values)) <= {int, float, np.float64, np.int64}
        if plain and np.isfinite(floats := np.array(values, dtype=float)).all():
            return floats
        return np.array([arguments.real(value, "each quantum number") for value in values])
    except OverflowError:
        raise InputError("a quantum number is out of range: it is too large for a double") from None


def checked(h: Hamiltonian, values: object) -> Floats:
    """A user's quantum numbers as an array, in the order given, or `InputError`."""
    numbers = as_floats(h, values)
    n_sites, n_magnons = h.n_sites, len(numbers)
    if n_magnons > n_sites:
        raise InputError(f"{n_magnons} quantum numbers are more than the {n_sites} sites: give fewer")
    whole, rest = _twist_in_turns(h)
    outside = (abs(numbers) > n_sites / 2) & (abs(numbers - whole - rest) > n_sites / 2)
    if outside.any():
        centres = "0" if h.twist == 0 else f"0 or of twist/2π = {whole + rest:.15g}"
        raise InputError(
            f"quantum number {numbers[outside][0]:.15g} is out of range: "
            f"it must lie within N/2 = {n_sites / 2:.15g} of {centres}"
        )
    fraction = (n_sites - n_magnons + 1) % 2 / 2
    if (wrong := numbers % 1 != fraction).any():
        kind = "half-odd integers such as 0.5" if fraction else "integers"
        raise InputError(
            f"with N = {n_sites} and M = {n_magnons} the quantum numbers must be {kind}, "
            f"not {numbers[wrong][0]}"
        )
    refuse_repeats(numbers, n_sites if abs(h.delta) < 1 else None)
    return numbers


def refuse_repeats(numbers: Floats, period: int | None) -> None:
    """Refuse quantum numbers that are equal, or equal modulo `period`."""
    keys = numbers if period is None else numbers % period
    order = np.argsort(keys, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(keys[order]) == 0)):
        first, second = numbers[order[repeats[0] : repeats[0] + 2]]
        again = "" if first == second else f" as {second:.15g}, which is the same modulo N"
        raise InputError(f"quantum number {first:.15g} is repeated{again}: they must all differ")
