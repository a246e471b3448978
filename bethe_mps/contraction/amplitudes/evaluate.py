"""Amplitudes of single configurations, each to a checked accuracy.

`subset_sums` gives them in double-double arithmetic, with a bound on their error. Those whose terms cancel
too far for that are computed again in ball arithmetic, with as many digits as they need.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ...errors import PrecisionError
from ...model import extended
from ...model.ansatz import Ansatz, Scaled
from ...runtime import progress
from ...tensors.exact import ball_amplitudes
from ...tensors.scaled import ScaledLambda
from ...tensors.sectors import Indices
from .subset_sums import SubsetSums

TOLERANCE = 5e-13
_DOUBLES = np.finfo(float)
# One compiled call takes about this many steps, so that an interrupt is soon heard.
_CHUNK_STEPS = 2**22
# A sum is zero if it is below every double, and this many bits beyond the roots' own cannot tell it from
# zero.
ZERO_BITS = 4096
MAX_BITS = 2**20
# Binary exponents must stay well above that which stands for zero.
_MOST_GROWTH = -extended.ZERO_EXPONENT / 8

_tables: WeakKeyDictionary[Ansatz, SubsetSums] = WeakKeyDictionary()


def settled(value: acb, log2_floor: float, *, may_vanish: bool) -> acb | None:
    """The amplitude that a ball stands for, or None if the ball is too wide."""
    if not value.is_finite():
        return None
    log2_radius = extended.log2_abs(acb(value.rad()))
    if log2_radius <= math.log2(TOLERANCE) - 10 + max(extended.log2_abs(value), log2_floor):
        return value
    return acb(0) if may_vanish and value.contains(0) and value.rad() < arb((1, -1100)) else None


def _refined(ansatz: Ansatz, configurations: Indices, log2_floor: float) -> Scaled:
    """`Bwf` in ball arithmetic of rising precision."""
    results = np.full(len(configurations), None)
    pending, bits = np.arange(len(configurations)), 256
    while bits <= MAX_BITS:
        may_vanish = bits > ZERO_BITS + ansatz.roots.bits
        with extended.precision(bits):
            for row, value in zip(pending, ball_amplitudes(ansatz, configurations[pending]), strict=True):
                results[row] = settled(value, log2_floor, may_vanish=may_vanish)
            pending = np.flatnonzero([value is None for value in results])
            if not len(pending):
                return extended.split(results)
        bits *= 3
    raise PrecisionError(
        f"the terms of the amplitude at sites {configurations[pending[0]].tolist()} cancel to more than "
        f"{MAX_BITS} bits: ask for the normalised amplitude, or move the roots apart"
    )


def _checked(ansatz: Ansatz, configurations: Indices, log2_floor: float) -> Scaled:
    """`Bwf`, within the tolerance times the larger of itself and 2^`log2_floor`."""
    if ansatz not in _tables:
        _tables[ansatz] = SubsetSums(ansatz)
    subset_sums = _tables[ansatz]
    values, terms, exponents = subset_sums(configurations)
    # A term holds M(M − 1)/2 scattering amplitudes, whose roundings add up at random.
    error = subset_sums.error + (0 if ansatz.is_exact else _DOUBLES.eps * (ansatz.n_magnons - 1))
    floor = np.exp2(np.clip(log2_floor - exponents, -1000, 1000))
    failed = np.flatnonzero(~(error * terms <= TOLERANCE * np.maximum(abs(values), floor)))
    if len(failed):
        if not ansatz.is_exact:
            raise PrecisionError(
                f"the terms of the amplitude at sites {configurations[failed[0]].tolist()} cancel beyond "
                "double precision, and scattering(x_a, x_b) gives only doubles: write it in plain arithmetic "
                "or with mpmath"
            )
        values[failed], exponents[failed] = _refined(ansatz, configurations[failed], log2_floor)
    return values, exponents


def shifted(values: NDArray[np.complex128], exponents: Indices) -> NDArray[np.complex128]:
    """values · 2^exponents."""
    exponents = np.clip(exponents, -4000, 4000).astype(np.intc)
    return np.ldexp(values.real, exponents) + 1j * np.ldexp(values.imag, exponents)


def require_doubles(values: NDArray[np.complex128], exponents: Indices, configurations: Indices) -> None:
    """Refuse amplitudes that would overflow, or lose digits to underflow."""
    sizes = exponents + np.frexp(abs(values))[1]
    outside = np.flatnonzero((values != 0) & ((sizes > _DOUBLES.maxexp) | (sizes <= _DOUBLES.minexp)))
    if len(outside):
        raise PrecisionError(
            f"the unnormalised amplitude at sites {configurations[outside[0]].tolist()} is about "
            f"10^{sizes[outside[0]] * math.log10(2):.0f}, outside the range of doubles: use the normalised "
            "amplitude and log_norm"
        )


def amplitudes(
    scaled: ScaledLambda, configurations: Indices, *, log_norm: float | None, norm: float = 1.0
) -> NDArray[np.complex128]:
    """The amplitudes of many configurations, at a cost of M · 2^M each.

    Parameters
    ----------
    scaled
        The wavefunction.
    configurations
        Shape (K, M): rows of increasing sites.
    log_norm, norm
        ‖Bwf‖ is exp(`log_norm`) · `norm`. A huge logarithm has lost digits to rounding; `scaled.log_scale`
        with the norm of `scaled` loses none. With `log_norm` None the result is `Bwf` itself.

    Returns
    -------
    ndarray
        `Bwf` to a relative 1e-12; or normalised amplitudes to 1e-12 of the larger of their own size and the
        root mean square, C(N, M)^(−1/2).
    """
    if log_norm is None:
        return divided(scaled.ansatz, configurations, None)
    excess = (log_norm - scaled.log_scale + math.log(norm)) / math.log(2)
    shift = int(scaled.exponents(0)[-1]) + math.floor(excess)
    with extended.precision(64):
        whole = arb(2 ** (excess % 1)) * arb((1, shift))
    return divided(scaled.ansatz, configurations, whole)


def divided(ansatz: Ansatz, configurations: Indices, norm: arb | None) -> NDArray[np.complex128]:
    """As `amplitudes`, given ‖Bwf‖ itself, or None for `Bwf`."""
    n_rows, n_magnons = configurations.shape
    if n_magnons == 0:
        return np.ones(n_rows, dtype=complex)
    if ansatz.growth > _MOST_GROWTH:
        raise PrecisionError(
            f"the plane waves grow by exp({ansatz.growth:.3g}) along the chain, beyond the exponents that "
            "amplitudes are computed with: use a shorter chain, or momenta nearer to the real axis"
        )
    shift, divisor, log2_floor = 0, 1.0, -math.inf
    if norm is not None:
        shift = extended.exponent(acb(norm)) - 1
        with extended.precision(64):
            divisor = float(norm * arb((1, -shift)))
        log2_floor = shift - math.log2(math.comb(ansatz.n_sites, n_magnons)) / 2
    results = np.empty(n_rows, dtype=complex)
    chunk = max(16, min(_CHUNK_STEPS // (n_magnons << n_magnons), 2**14))
    for start in range(0, n_rows, chunk):
        rows = configurations[start : start + chunk]
        values, exponents = _checked(ansatz, rows, log2_floor)
        if norm is None:
            require_doubles(values, exponents, rows)
        results[start : start + chunk] = shifted(values / divisor, exponents - shift)
        progress.report("amplitudes", start + len(rows), n_rows)
    return results
