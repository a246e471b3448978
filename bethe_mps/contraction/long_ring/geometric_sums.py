"""Single values on a ring of any length, from the closed forms of `segments`, each to a proved accuracy.

Two errors are bounded. The factor 1 + ε moves a normalised matrix element by at most 2^−accuracy times the
norm of the operator, and the radius of the ball bounds the rounding. ε is lowered and the precision raised
until their sum is negligible beside the value itself, or below every double.
"""

import cmath
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from flint import acb, arb

from ...errors import PrecisionError
from ...model import extended
from ...model.ansatz import Ansatz
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.operators import NAMED, Matrix, by_charge
from ...runtime import durations, memory, progress
from ...runtime.caching import cached_property
from ...tensors.exact import largest_probe
from ...tensors.sectors import FEWER_MAGNONS, block_entries
from ...tensors.stable_gauge import TOLERANCE
from ..engine import Floats
from ..transfer import Values
from . import costs
from .segments import Segment, Segments, no_sites, total

Result = TypeVar("Result")

# Absolute accuracies in bits, tried in turn. The last is below the smallest double.
_ACCURACIES = (128, 320, 1152)
_RELATIVE = arb((1, -48))
# The most bits that cancellation among the terms of the wavefunction may take.
_MAX_EXCESS = 2**17
# What Schmidt values ignore, as a share of the squared norm.
_NEGLIGIBLE = arb((1, -140))
# |bra⟩⟨ket| on one site, in the order (ket, bra) = 00, 01, 10, 11.
_UNITS = [np.outer(NAMED["I"][bra], NAMED["I"][ket]) for ket in (0, 1) for bra in (0, 1)]


def _norm_bound(operators: Iterable[Matrix], n_magnons: int) -> arb:
    """A bound on the norm of a product of non-zero operators, acting on a state of `n_magnons`."""
    factors, gains = [], []
    for operator in operators:
        if by_charge(operator).keys() == {0} and operator[0, 0]:
            factors.append(arb(abs(operator[0, 0])))
            gains.append((arb(abs(operator.diagonal()).max()) / factors[-1]).mid())
        else:
            factors.append(arb(np.linalg.norm(operator, 2)))
    return math.prod(factors + sorted(gains, reverse=True)[:n_magnons], start=arb(1))


def _string(segments: Segments, operators: Mapping[int, Matrix]) -> acb:
    if not operators:
        return segments.whole()
    charges = {site: by_charge(operators[site]) for site in sorted(operators)}
    # The range of the charge so far that the operators still to come can make up to the bra's.
    wanted = segments.bra.n_magnons - segments.ket.n_magnons
    least, most = (wanted - sum(map(extreme, charges.values())) for extreme in (max, min))
    if not least <= 0 <= most:
        return acb(0)
    current, bond = no_sites(), 0
    for site, added in charges.items():
        least, most = least + max(added), most + min(added)
        current = segments.with_site(segments.lengthened([current], bond, site)[0], site, operators[site])
        current, bond = (
            {(r, s): block for (r, s), block in current.items() if least <= s - r <= most},
            site + 1,
        )
    return segments.close([current], [segments.plain(bond, segments.n_sites)])[0, 0]


def _density_table(segments: Segments, ordered: Sequence[int]) -> Balls:
    """Indexed by the ket's and the bra's spin on each of the increasing sites. Each end opens half."""
    half = (len(ordered) + 1) // 2
    lefts, rights, start, stop = [no_sites()], [no_sites()], 0, segments.n_sites
    for site in ordered[:half]:
        lefts, start = segments.lengthened(lefts, start, site), site + 1
        lefts = [segments.with_site(left, site, unit) for left in lefts for unit in _UNITS]
    for site in reversed(ordered[half:]):
        rights, stop = segments.lengthened(rights, site + 1, stop, on_left=True), site
        rights = [segments.with_site(right, site, unit, on_left=True) for unit in _UNITS for right in rights]
    return segments.close(lefts, segments.lengthened(rights, start, stop, on_left=True))


def _energy(segments: Segments, hamiltonian: Hamiltonian) -> acb:
    """Σ (2 σ⁺σ⁻ + 2 σ⁻σ⁺ + 4Δ n n) over the bonds."""
    last, phase = segments.n_sites - 1, cmath.exp(1j * hamiltonian.twist)
    terms = [(2, "+", "-", phase), (2, "-", "+", phase.conjugate()), (4 * hamiltonian.delta, "N", "N", 1)]
    bonds, ends, inside = [], [], segments.plain(1, last)
    for weight, first, second, twisted in terms:
        bond = segments.with_site(segments.closing(0), 0, weight * NAMED[first])
        bonds.append(segments.with_site(bond, 1, NAMED[second]))
        end = segments.with_site(inside, 0, weight * NAMED[first], on_left=True)
        ends.append(segments.with_site(end, last, twisted * NAMED[second]))
    # The chain with its term on bond j is U ⋆ D^j K ⋆ D^N V, for one K: another geometric sum.
    everywhere = segments.summed(segments.product(total(bonds), segments.opening(2)), last)
    bulk = segments.close([segments.product(segments.opening(0), everywhere)], [segments.closing(last + 1)])
    return bulk[0, 0] + segments.close([total(ends)], [no_sites()])[0, 0]


def _cholesky(gram: Balls, ridge: arb) -> Balls:
    """F with F† F = `gram`, after its diagonal is raised by the share `ridge` so that it is definite."""
    rest, factor = gram + np.diag(gram.diagonal() * ridge), np.full(gram.shape, acb(0))
    for row in range(len(gram)):
        factor[row, row:] = rest[0] / rest[0, 0].real.sqrt()
        rest = rest[1:, 1:] - np.outer(factor[row, row + 1 :].conj(), factor[row, row + 1 :])
    return factor


def _schmidt_block(left: Balls, right: Balls, norm_squared: arb) -> Balls:
    """The normalised state of one sector in orthonormal bases, from the overlaps of its two sides."""
    shares = [(term / norm_squared).abs_upper() for term in left.diagonal() * right.diagonal()]
    kept = [index for index, share in enumerate(shares) if not share < _NEGLIGIBLE]
    if not kept:
        return np.full((1, 1), acb(0))
    ridge = (_NEGLIGIBLE / (1 + sum(shares))).mid()
    first, second = (_cholesky(gram[np.ix_(kept, kept)], ridge) for gram in (left, right))
    return extended.product(first, second.T) / norm_squared.sqrt()


class _Rounded(Ansatz):
    """A wavefunction whose scattering amplitudes are moved by the rounding of doubles."""

    def scattering(self) -> Balls:
        errors = np.exp(2.4j * np.arange(self.n_magnons**2) ** 2).reshape(self.n_magnons, self.n_magnons)
        np.fill_diagonal(errors, 0)
        return super().scattering() * (1 + errors.astype(object) * acb(2) ** -51)


class GeometricSums:
    """The normalised values of one wavefunction. `from_user` says that the roots may be rounded ones."""

    def __init__(self, ansatz: Ansatz, *, from_user: bool) -> None:
        self.ansatz, self._from_user = ansatz, from_user
        self.n_sites, self.n_magnons = ansatz.n_sites, ansatz.n_magnons
        self._excess = 0
        self._kept: dict[int, tuple[int, Segments]] = {}

    def _escalated(
        self, bra: Ansatz, accuracy: int, attempt: Callable[[Segments], Result | None], n_held: int = 0
    ) -> Result:
        """The first result of `attempt` as the precision rises. It holds `n_held` segments at a time."""
        n_magnons = max(self.n_magnons, bra.n_magnons)
        depth = accuracy + (8 * max(1, n_magnons) * self.n_sites).bit_length()
        excess = self._excess
        while excess <= _MAX_EXCESS:
            bits = (n_magnons + 1) * (accuracy + 16) + 2 * depth + excess
            size = (12 + n_held) * block_entries(n_magnons) * (150 + bits // 4)
            memory.require(size, f"the geometric sums of {n_magnons} magnons at {bits} bits", FEWER_MAGNONS)
            with extended.precision(bits), progress.task("geometric sums", self.n_sites):
                if bra is not self.ansatz:
                    segments = Segments(self.ansatz, bra, depth)
                else:
                    if self._kept.get(accuracy, (0,))[0] != bits:
                        self._kept[accuracy] = bits, Segments(self.ansatz, bra, depth)
                    segments = self._kept[accuracy][1]
                if (result := attempt(segments)) is not None:
                    self._excess = excess if bra is self.ansatz else self._excess
                    return result
            excess = 2 * excess + 512
        raise PrecisionError(
            f"the terms of this wavefunction cancel to more than {_MAX_EXCESS} bits: move the roots apart"
        )

    @cached_property
    def norm(self) -> arb:
        """‖Bwf‖, to 100 bits."""
        self._require(costs.geometric_sums(self.n_magnons, 0, 0))
        if self.n_magnons:
            largest_probe(self.ansatz, from_user=self._from_user)

        def attempt(segments: Segments) -> arb | None:
            squared = segments.whole().real
            return squared.sqrt().mid() if squared > 0 and squared.rel_accuracy_bits() > 128 else None

        norm = self._escalated(self.ansatz, _ACCURACIES[0], attempt)
        if not self.ansatz.is_exact:
            self._require_stable_scattering(norm)
        return norm

    def _require_stable_scattering(self, norm: arb) -> None:
        rounded = _Rounded(self.ansatz.roots, self.n_sites)

        def attempt(segments: Segments) -> arb | None:
            value = segments.whole().real / norm**2
            return value if value.rad() < arb((1, -100)) else None

        cross = self._escalated(rounded, _ACCURACIES[0], attempt)
        own = GeometricSums(rounded, from_user=False)._escalated(rounded, _ACCURACIES[0], attempt)
        with extended.precision(256):
            if not 1 + own - 2 * cross < TOLERANCE**2:
                raise PrecisionError(
                    "the terms of this wavefunction cancel beyond double precision, and scattering(x_a, x_b) "
                    "gives only doubles: write it in plain arithmetic or with mpmath, or move the "
                    "momenta apart"
                )

    def _require(self, seconds: float) -> None:
        work = f"the geometric sums of {self.n_magnons} magnons on {self.n_sites} sites"
        durations.require(seconds, work, "use fewer magnons, or fewer operators")

    def _normalised(
        self, bra: "GeometricSums", evaluate: Callable[[Segments], Balls], bound: arb, n_held: int = 0
    ) -> Values:
        """Matrix elements of operators whose norm is at most `bound`, each to a relative accuracy."""
        norms = self.norm, bra.norm
        # A large operator magnifies the error. Whole steps let like calls share their segments.
        spare = max(0, (extended.exponent(acb(bound)) + 32) // 64) * 64
        for accuracy in (bits + spare for bits in _ACCURACIES):

            def attempt(segments: Segments, accuracy: int = accuracy) -> tuple[Values, bool] | None:
                values, slack = evaluate(segments) / (norms[0] * norms[1]), bound * arb((1, -accuracy))
                # An exact zero is a sum of no terms.
                loose = [
                    value
                    for value in values.flat
                    if not (value.is_zero() or value.rad() + slack < _RELATIVE * value.abs_lower())
                ]
                if not all(value.rad() < slack for value in loose):
                    return None
                return extended.to_complex(values), not loose

            result, is_settled = self._escalated(bra.ansatz, accuracy, attempt, n_held)
            if is_settled:
                break
        return result + 0.0

    def element(self, operators: Mapping[int, Matrix], bra: "GeometricSums") -> complex:
        """⟨bra| Π O_j |self⟩."""
        self._require(costs.string_seconds(max(self.n_magnons, bra.n_magnons), self.n_sites, list(operators)))
        if not all(operator.any() for operator in operators.values()):
            return 0j
        bound = _norm_bound(operators.values(), self.n_magnons)
        return complex(self._normalised(bra, lambda s: extended.balls([_string(s, operators)]), bound)[0])

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        """The reduced density matrix, the first of `sites` being the most significant bit."""
        ordered, n_held = sorted(sites), 4 ** ((len(sites) + 1) // 2)
        memory.require(
            1500 * 4 ** len(sites), f"the density matrix of {len(sites)} sites", "choose fewer sites"
        )
        self._require(costs.density_matrix_seconds(self.n_magnons, self.n_sites, ordered))
        table = self._normalised(self, lambda s: _density_table(s, ordered), arb(1), 3 * n_held)
        axes = [2 * ordered.index(site) for site in sites]
        table = table.reshape((2, 2) * len(sites)).transpose(axes + [axis + 1 for axis in axes])
        matrix = table.reshape(2 ** len(sites), -1)
        return (matrix + matrix.conj().T) / 2

    def excitation_energy(self, hamiltonian: Hamiltonian) -> float:
        """⟨H⟩ − NΔ."""
        self._require(costs.geometric_sums(self.n_magnons, 3, 12))
        bound = arb(4 * self.n_magnons * (1 + abs(hamiltonian.delta)) + 1)
        value = self._normalised(self, lambda s: extended.balls([_energy(s, hamiltonian)]), bound)[0]
        return float(value.real) - 4 * hamiltonian.delta * self.n_magnons

    def schmidt_values(self, cut: int) -> Floats:
        """Largest first, to the absolute accuracy of doubles."""
        self._require(costs.geometric_sums(self.n_magnons, 3, 0))
        n_magnons, norm = self.n_magnons, self.norm
        ranks = {
            r: min(math.comb(n_magnons, r), math.comb(cut, r), math.comb(self.n_sites - cut, n_magnons - r))
            for r in range(n_magnons + 1)
        }

        def attempt(segments: Segments) -> Floats | None:
            left: Segment = segments.plain(0, cut)
            right, values = segments.facing(segments.plain(cut, self.n_sites)), []
            for r, rank in ranks.items():
                if rank:
                    block = _schmidt_block(left[r, r], right[r, r], norm**2)
                    if not all(entry.rad() < arb((1, -64)) for entry in block.flat):
                        return None
                    found = np.linalg.svd(extended.to_complex(block), compute_uv=False)
                    values.append(np.pad(found, (0, rank))[:rank])
            return np.sort(np.concatenate(values))[::-1]

        return self._escalated(self.ansatz, _ACCURACIES[0], attempt)
