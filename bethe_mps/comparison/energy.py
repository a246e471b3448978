"""The energy of a chain from shots in three bases, or in five if it is twisted.

Each basis shows one part of H in every shot: Σ XX, Σ YY, or Δ Σ ZZ with the fields. The spread of that sum
from shot to shot gives its error, which so holds every correlation between bonds. With L = N − 1, a twist
turns the closing bond's hopping into cos φ (X_0 X_L + Y_0 Y_L) + sin φ (X_0 Y_L − Y_0 X_L). No choice of an
axis for each site brings that into the two bases of the other bonds, as the flux through the ring would stay.
"""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..circuits.measurements import BASES
from ..errors import InputError
from ..files.counts import BIT_ORDERS, Shots, read_counts
from ..model.hamiltonian import Hamiltonian
from ..runtime import arguments
from .statistics import post_selected, share_outside

# A multiple of π has a sine of this size from rounding alone.
_UNTWISTED = 1e-12


class EnergyPart(NamedTuple):
    """What one basis adds to the energy, its standard error, and the number of shots that were used."""

    value: float
    error: float
    n_shots: int


@dataclass(frozen=True)
class MeasuredEnergy:
    """An estimate of ⟨H⟩ from measured counts.

    Attributes
    ----------
    value, error
        The energy and its standard error. The error covers shot noise, and not the faults of the device.
    parts
        For each basis, the `value` that it adds, its `error`, and the `n_shots` that were used.
    share_outside
        The share of the shots in the Z basis that have a wrong number of magnons, if `n_magnons` was given.
    notes
        What was assumed in reading the counts.
    """

    value: float
    error: float
    parts: dict[str, EnergyPart]
    share_outside: float | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n  ".join([f"<MeasuredEnergy: {self.value:.8g} ± {self.error:.2g}>", *self.notes])


class _Weights(NamedTuple):
    """What multiplies the outcomes ±1 of an inner bond, of the closing bond, and of the two end sites."""

    inner: float
    closing: float
    left: float = 0.0
    right: float = 0.0


def _weights(chain: Hamiltonian) -> dict[str, _Weights]:
    closing = float(not chain.is_open)
    hopping, sine = _Weights(1.0, closing * math.cos(chain.twist)), math.sin(chain.twist)
    diagonal = _Weights(chain.delta, closing * chain.delta, chain.left_field, chain.right_field)
    twisted = {"XY": _Weights(0.0, sine), "YX": _Weights(0.0, -sine)} if abs(sine) > _UNTWISTED else {}
    return {"X": hopping, "Y": hopping, "Z": diagonal, **twisted}


def _part(shots: Shots, weights: _Weights) -> EnergyPart:
    """The variance counts one more deviation, that of a flipped spin, so equal shots get no zero error."""
    bits, n_shots = shots.bits, int(shots.counts.sum())
    if n_shots < 2:
        raise InputError("an error bar needs at least two shots that can be used: take more")
    n_walls = np.count_nonzero(bits[:, 1:] != bits[:, :-1], axis=1)
    first, last = 1.0 - 2.0 * bits[:, 0], 1.0 - 2.0 * bits[:, -1]
    values = weights.inner * (bits.shape[1] - 1 - 2 * n_walls) + weights.closing * first * last
    values += weights.left * first + weights.right * last
    mean = float(shots.counts @ values) / n_shots
    squares = float(shots.counts @ (values - mean) ** 2) + (2 * max(map(abs, weights))) ** 2
    return EnergyPart(mean, math.sqrt(squares / (n_shots - 1) / n_shots), n_shots)


def _are_same(first: Shots, second: Shots) -> bool:
    if first.bits.shape != second.bits.shape:
        return False
    one, other = (dict(zip(map(bytes, s.bits), s.counts.tolist(), strict=True)) for s in (first, second))
    return one == other


def _check_bases(counts: Any, needed: list[str]) -> None:
    if not isinstance(counts, Mapping):
        raise InputError(
            'counts must give the results of each basis, as in {"X": ..., "Y": ..., "Z": ...}, '
            f"not {reprlib.repr(counts)}"
        )
    for basis in counts:
        arguments.choice(basis, "each key of counts", BASES)
        if basis not in needed:
            raise InputError(f"the basis {basis} serves only a twisted ring: give the twist, or leave it out")
    if missing := [basis for basis in needed if basis not in counts]:
        raise InputError(
            f"the energy of this {'twisted ring' if len(needed) > 3 else 'chain'} needs counts in the bases "
            f"{', '.join(needed)}: run the circuit measured in {' and in '.join(missing)} too"
        )


def measured_energy(
    chain: Hamiltonian,
    counts: Mapping[str, Any],
    *,
    bit_order: str | None = None,
    n_magnons: int | None = None,
    post_select: bool = False,
) -> MeasuredEnergy:
    """The energy ⟨H⟩ of whatever state was measured, with its standard error.

    Parameters
    ----------
    chain
        The `XXZChain` whose Hamiltonian is H.
    counts
        Under "X", "Y" and "Z", the results of ``circuit.to_qiskit(measure=...)`` for that basis, each in any
        form that `compare` reads. A twist that is not a multiple of π also needs "XY" and "YX".
    bit_order
        "little" or "big", as for `compare`.
    n_magnons
        The number of magnons that the state should have.
    post_select
        Whether to drop the shots in the Z basis that do not have `n_magnons`. The other bases do not show
        that number, so all their shots are kept, and the result is no longer ⟨H⟩ in any one state.
    """
    if not isinstance(chain, Hamiltonian):
        raise InputError(f"chain must be an XXZChain, such as state.chain, not {type(chain).__name__}")
    if bit_order is not None:
        arguments.choice(bit_order, "bit_order", BIT_ORDERS)
    if n_magnons is not None:
        n_magnons = arguments.integer(n_magnons, "n_magnons", 0, chain.n_sites)
    if arguments.truth(post_select, "post_select") and n_magnons is None:
        raise InputError("post-selection needs the number of magnons: give it too")
    weights = _weights(chain)
    _check_bases(counts, list(weights))

    used, parts, outside = {}, {}, None
    for basis in weights:
        try:
            shots = read_counts(counts[basis], chain.n_sites, bit_order)
            if basis == "Z" and n_magnons is not None:
                outside = share_outside(shots, n_magnons)
                shots = post_selected(shots, n_magnons) if post_select else shots
            used[basis], parts[basis] = shots, _part(shots, weights[basis])
        except InputError as error:
            raise InputError(f"in the {basis} basis, {error}") from None
    notes = [f"{basis}: {note}" for basis, shots in used.items() for note in shots.notes]
    variance = sum(part.error**2 for part in parts.values())
    # X and Y have one distribution at a fixed number of magnons, so one seed gives both the same shots.
    if _are_same(used["X"], used["Y"]):
        variance += 2 * parts["X"].error * parts["Y"].error
        notes.append("The counts for X and Y are identical, so the error treats them as one experiment.")
    value = math.fsum(part.value for part in parts.values())
    return MeasuredEnergy(value, math.sqrt(variance), parts, outside, tuple(notes))
