"""A whole correlator of a ring's eigenstate with real roots, at a cost that does not depend on N.

Single terms of `closed_form` have poles at β = 0, so the limit is taken as the mean over a circle. The
highest Fourier modes on the circle measure all that can go wrong with that: a circle too wide, a singularity
within it, and rounding. The curve of a low state holds only long waves, so it is summed at Chebyshev's nodes
on half of the ring, and the last coefficients measure the error of the interpolation.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from flint import acb
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..errors import PrecisionError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..runtime import durations, memory, progress, threads
from ..solver import phases
from ..solver.phases import Floats
from ..solver.ring.deviations import Complexes, ring_of
from . import closed_form
from .closed_form import Ket

# The number of points and the radius of each circle to try, for the density and for the hopping. The terms of
# the latter have poles of order M − 1, so it keeps further from them.
_CIRCLES = {True: ((8, 0.15), (16, 0.6)), False: ((14, 1.0), (20, 1.6))}
# ⟨ZZ⟩ has four times the error of ⟨nn⟩. Tiny curves are also held to a part of their own size.
_TOLERANCE, _RELATIVE = 1e-11, 1e-7
_CHUNK = 2**13
_LONG_PARTS_FROM = 14


def ket_of(h: Hamiltonian, roots: Roots) -> Ket:
    """The roots as angles from their median, which keep their digits on the longest ring."""
    with extended.precision(phases.working_bits(h, roots)):
        k = phases.ball_k(roots)
        middle = k[np.argsort(extended.to_complex(k).real)[len(k) // 2]]
        angles, differences = (extended.to_complex(balls).real for balls in (middle - k, k - k[:, None]))
        centre = complex(-(middle * acb(0, -1)).exp())
    return Ket(
        ring_of(h.n_sites, h.delta, h.twist, centre * np.exp(1j * angles)), centre, angles, differences
    )


def _n_nodes(ket: Ket) -> int:
    """Chebyshev's coefficients of a wave die off quickly once their order passes its phase."""
    phase = abs(ket.angles).sum() * ket.ring.n_sites / 4 + 1
    return min(math.ceil(phase + 7 * phase ** (1 / 3) + 6), ket.ring.n_sites // 2)


def _is_mirrored(ket: Ket) -> bool:
    """Whether the roots are their own mirror image, so that conjugate twists give conjugate values."""
    k = np.sort(np.angle(-ket.centre) + ket.angles)
    return bool(abs(k + k[::-1]).max() * ket.ring.n_sites < 1e-13 * len(k))


def seconds(ket: Ket, *, is_density: bool) -> float:
    """The rough time of the first circle."""
    n_roots, n_points = len(ket.angles), _CIRCLES[is_density][0][0] // (1 + _is_mirrored(ket))
    each = (10 + 0.03 * n_roots**3) * (1 if is_density else 2) + 0.2 * _n_nodes(ket)
    tables = 2.0**n_roots * n_roots * _n_nodes(ket) * 4
    return 1e-9 * n_points * (math.comb(2 * n_roots, n_roots) * each + tables) / threads.pool().n_workers


@dataclass(frozen=True)
class Curve:
    """⟨n_0 n_r⟩ or ⟨σ⁻_0 σ⁺_r⟩ for 0 < r ≤ N/2: the values themselves, or their Chebyshev series."""

    half: int
    numbers: Complexes
    angle: float

    def at(self, distances: NDArray[np.int64]) -> Complexes:
        """The values at these distances."""
        if len(self.numbers) == self.half:
            values = self.numbers[distances - 1]
        else:
            places = 2 * distances / self.half - 1
            series = self.numbers if self.numbers.imag.any() else self.numbers.real
            chunks = (places[start : start + _CHUNK] for start in range(0, len(places), _CHUNK))
            values = np.concatenate([chebyshev.chebval(chunk, series) for chunk in chunks])
        if self.angle:
            return values * np.exp(1j * (self.angle - math.pi) * distances) * (1 - 2 * (distances % 2))
        return values


def _on_circle(ket: Ket, distances: Floats, n_points: int, radius: float, *, is_density: bool) -> Complexes:
    """The sum at each point of a circle, in order, and at each distance."""
    betas = radius * np.exp(1j * math.tau * (np.arange(n_points) + 0.5) / n_points)
    needed = betas[: n_points // 2] if _is_mirrored(ket) else betas
    bras = [closed_form.twisted(ket, beta, is_density=is_density) for beta in needed]
    parts = closed_form.parts(len(ket.angles), is_density=is_density)
    jobs = [(point, (bra, distances, is_density, *part)) for part in parts for point, bra in enumerate(bras)]
    values, pool = np.zeros((len(needed), len(distances)), dtype=complex), threads.pool()
    # Progress is reported between batches, so long parts go in small ones.
    step = pool.n_workers * (16 if len(ket.angles) < _LONG_PARTS_FROM else 2)
    with progress.task("closed form", len(jobs)), threads.single_threaded_blas():
        for start in range(0, len(jobs), step):
            points, arguments = zip(*jobs[start : start + step], strict=True)
            np.add.at(values, list(points), pool.map(closed_form.summed, list(arguments)))
            progress.advance(len(points))
    if len(needed) == n_points:
        return values
    # The mirror image reverses the factor that the hopping lacks.
    turns = 1 if is_density else np.exp(-2j * cmath.phase(-ket.centre) * distances)
    return np.vstack([values, values[::-1].conj() * turns])


def curve(ket: Ket, *, is_density: bool) -> Curve:
    """The curve, if its measured error is small enough."""
    half, n_nodes, n_roots = ket.ring.n_sites // 2, _n_nodes(ket), len(ket.angles)
    work = f"the closed form of {n_roots} magnons at {n_nodes} distances"
    size = threads.thread_count() * (40_000 * n_nodes + 2**22) + 8 * n_roots * 2**n_roots + 24 * n_nodes**2
    memory.require(size if n_nodes < half else size - 24 * n_nodes**2, work, "use fewer magnons")
    nodes = chebyshev.chebpts1(n_nodes)
    distances = half * (nodes + 1) / 2 if n_nodes < half else np.arange(1.0, half + 1)
    error = math.inf
    for n_points, radius in (circles := _CIRCLES[is_density]):
        durations.require(
            seconds(ket, is_density=is_density) * n_points / circles[0][0], work, "use fewer magnons"
        )
        with np.errstate(all="ignore"):
            modes = np.fft.fft(_on_circle(ket, distances, n_points, radius, is_density=is_density), axis=0)
        numbers, sizes = modes[0] / n_points, abs(modes).max(axis=1) / n_points
        # The error is the mode after the last. Even modes may be the larger, so their decay is continued too.
        error = sizes[-1] + sizes[-2] * min(1.0, sizes[-2] / max(sizes[-4], 1e-300))
        allowed = min(_TOLERANCE, _RELATIVE * abs(numbers).max())
        if n_nodes < half:
            numbers = numbers @ chebyshev.chebvander(nodes, n_nodes - 1) * 2 / n_nodes
            numbers[0] /= 2
            error += abs(numbers[-4:]).sum()
        if error <= allowed:
            angle = 0.0 if is_density else math.pi + cmath.phase(-ket.centre)
            return Curve(half, numbers.real + 0j if is_density else numbers, angle)
    raise PrecisionError(
        f"the terms of {work} cancel too far, and leave an error of {error:.1e}: use a lower filling, or "
        "`bm.bounded_correlation` for a curve with error bounds"
    )
