"""The wavefunction as an N × M lattice of R matrices (`ABAcircuit`).

                 k0  k1      k{N−1}
                 │   │       │
    a = 0     1──R───R── ⋯ ──R──0       Each magnon enters its row from the left, and leaves the lattice
                 ⋮   ⋮       ⋮          at the top. A column is the tensor Γ.
    M − 1     1──R───R── ⋯ ──R──0
                 │   │       │
                 0   0       0

The lattice gives `Bwf` times Π_a y_a / Π_{p>q} (x_p − x_q). It uses neither s_ab nor the charge sectors, so
it is an independent route to an amplitude.
"""

import cmath
import math
import reprlib
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, PrecisionError
from ..model.ansatz import Ansatz
from ..runtime import arguments, memory, progress
from ..runtime.threads import single_threaded_blas
from ..tensors.algebraic import log_state_factor, r_matrix
from ..tensors.blocks import Block
from ..tensors.exact import largest_probe
from ..tensors.paper import site_r_entries
from ..tensors.sectors import FEWER_MAGNONS
from ..tensors.stable_gauge import TOLERANCE

if TYPE_CHECKING:
    from quimb.tensor import TensorNetwork

_EPSILON = float(np.finfo(float).eps)
# Numbers within e^±this are ordinary doubles.
_LOG_RANGE = 700.0
_TENSOR_BYTES = 2500
# How many times a contraction is repeated with other roundings, to measure its error.
_N_PROBES = 3
_MEND = "use the default method for amplitudes"


def _occupied(ansatz: Ansatz, configuration: Iterable[int]) -> frozenset[int]:
    """The sites of the magnons, checked."""
    if not np.iterable(configuration):
        raise InputError(f"give a sequence of distinct sites, not {reprlib.repr(configuration)}")
    given = list(configuration)
    sites = frozenset(arguments.integer(site, "a magnon's site", 0, ansatz.n_sites - 1) for site in given)
    if not len(given) == len(sites) == ansatz.n_magnons:
        raise InputError(f"give {ansatz.n_magnons} distinct sites, not {reprlib.repr(configuration)}")
    return sites


def _legs(site: int, magnon: int) -> tuple[str, ...]:
    """The names of one R matrix's legs: right, up, left, down."""
    up = f"v{site},{magnon}" if magnon else f"k{site}"
    return f"h{site + 1},{magnon}", up, f"h{site},{magnon}", f"v{site},{magnon + 1}"


def _pinned(array: Block, legs: tuple[str, ...], spins: dict[str, int]) -> tuple[Block, tuple[str, ...]]:
    """A tensor with those of its legs fixed that `spins` names."""
    index: Any = tuple(spins.get(leg, slice(None)) for leg in legs)
    return np.array(array[index]), tuple(leg for leg in legs if leg not in spins)


def lattice(ansatz: Ansatz, configuration: Iterable[int] | None = None) -> "TensorNetwork":
    """The lattice of R matrices, unnormalised. The one on site j and magnon a has the tags `Ij` and `Ma`.

    Parameters
    ----------
    ansatz
        The wavefunction.
    configuration
        The sites of the magnons, for a network that contracts to one number. Without it the physical legs are
        open, and named `k0`, `k1`, … as in a quimb MPS.
    """
    n_sites, n_magnons = ansatz.n_sites, ansatz.n_magnons
    occupied = None if configuration is None else _occupied(ansatz, configuration)
    work = f"a lattice of {n_sites} × {n_magnons} R matrices"
    memory.require(_TENSOR_BYTES * n_sites * max(n_magnons, 1), work, "use fewer sites or magnons")
    x, y = site_r_entries(ansatz)
    log_state_factor(ansatz.roots)  # Refuses roots whose lattice is not their state.
    if not np.isfinite([x, y]).all():
        raise PrecisionError(f"the R matrices of these roots exceed the range of doubles: {_MEND}")
    from quimb.tensor import Tensor, TensorNetwork

    ends = {f"h{bond},{a}": spin for bond, spin in ((0, 1), (n_sites, 0)) for a in range(n_magnons)}
    tensors = []
    for site in range(n_sites):
        spins = ends | {f"v{site},{n_magnons}": 0}
        if occupied is not None:
            spins[f"k{site}"] = int(site in occupied)
        for a, matrix in enumerate(map(r_matrix, x[site % len(x)], y[site % len(x)])):
            tensors.append(Tensor(*_pinned(matrix, _legs(site, a), spins), tags=(f"I{site}", f"M{a}")))
        if not n_magnons:
            tensors.append(Tensor(*_pinned(np.array([1, 0j]), (f"k{site}",), spins), tags=f"I{site}"))
    return TensorNetwork(tensors, virtual=True)


def _contract(x: Block, y: Block, occupied: frozenset[int]) -> tuple[complex, int]:
    """The value of the lattice as a mantissa and a binary exponent, by one cotengra expression a column."""
    import cotengra

    n_kinds, n_magnons = x.shape

    @cache
    def column(kind: int, spin: int) -> list[tuple[Block, tuple[str, ...]]]:
        spins = {"k0": spin, f"v0,{n_magnons}": 0}
        return [_pinned(r_matrix(x[kind, a], y[kind, a]), _legs(0, a), spins) for a in range(n_magnons)]

    left, right = (tuple(f"h{bond},{a}" for a in range(n_magnons)) for bond in (0, 1))
    inputs = [left, *(legs for _, legs in column(0, 0))]
    absorb = cotengra.array_contract_expression(
        inputs, right, shapes=[(2,) * len(legs) for legs in inputs], optimize="greedy"
    )
    boundary, exponent = np.zeros((2,) * n_magnons, dtype=complex), 0
    boundary[(1,) * n_magnons] = 1
    # Beyond the last magnon every line is empty, and every weight is 1.
    n_columns = max(occupied) + 1
    for site in range(n_columns):
        boundary = absorb(boundary, *(array for array, _ in column(site % n_kinds, int(site in occupied))))
        shift = math.frexp(abs(boundary).max())[1]
        boundary, exponent = boundary * np.ldexp(1.0, -shift), exponent + shift
        progress.report("lattice", site + 1, n_columns)
    return complex(boundary[(0,) * n_magnons]), exponent


def _contract_with_error(x: Block, y: Block, occupied: frozenset[int]) -> tuple[complex, float, int]:
    """Mantissa, its error, and exponent. Moving x and y in their last digits changes every rounding."""
    generator = np.random.default_rng(0)
    moves = 1 + 2 * _EPSILON * np.exp(2j * np.pi * generator.random((_N_PROBES, 2, *x.shape)))
    with single_threaded_blas(), np.errstate(all="ignore"):
        value, exponent = _contract(x, y, occupied)
        probes = [_contract(x * move[0], y * move[1], occupied) for move in moves]
        error = np.max([abs(other * np.ldexp(1.0, power - exponent) - value) for other, power in probes])
    return value, float(error), exponent


def lattice_amplitude(ansatz: Ansatz, configuration: Iterable[int]) -> complex:
    """`Bwf` for magnons on the sites `configuration`, from the lattice of R matrices.

    Raises
    ------
    PrecisionError
        If the measured error exceeds 1e-11 both of this amplitude and of a typical one, or if the
        lattice vanishes or leaves the range of doubles.
    InputError
        For a user's scattering amplitude, which has no R matrix.
    """
    occupied, n_magnons = _occupied(ansatz, configuration), ansatz.n_magnons
    memory.require(16 * 8 * 2**n_magnons, f"contracting a lattice of {n_magnons} magnons", FEWER_MAGNONS)
    x, y = site_r_entries(ansatz)
    log_factor = log_state_factor(ansatz.roots)
    if not occupied:
        return 1 + 0j
    if _EPSILON * max(occupied) > TOLERANCE:
        raise PrecisionError(f"rounding errors add up along {max(occupied)} columns of the lattice: {_MEND}")
    with np.errstate(all="ignore"):
        spread = abs(np.log(abs(x[: max(occupied) + 1]))).mean(axis=0).sum() * max(occupied)
        spread += n_magnons * abs(np.log(abs(y))).max(axis=0).sum()
    if not spread < _LOG_RANGE:
        raise PrecisionError(f"the terms of the lattice span more than the range of doubles: {_MEND}")
    value, error, exponent = _contract_with_error(x, y, occupied)
    log_scale = exponent * math.log(2) - log_factor
    # An amplitude at a node of the wavefunction has no digits of its own: it is judged against the largest
    # known amplitude, less all that complex momenta could have let it decay.
    if not error <= TOLERANCE * abs(value):
        log_typical = math.log(2) * largest_probe(ansatz, from_user=False) - ansatz.growth
        if not math.log(error) + log_scale.real <= math.log(TOLERANCE) + log_typical:
            raise PrecisionError(f"the terms of the lattice cancel beyond double precision: {_MEND}")
    if value == 0:
        return 0j
    log_amplitude = cmath.log(value) + log_scale
    if abs(log_amplitude.real) > _LOG_RANGE:
        raise PrecisionError(f"this unnormalised amplitude is beyond the range of doubles: {_MEND}")
    return cmath.exp(log_amplitude)
