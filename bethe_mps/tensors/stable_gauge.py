"""The choice of a gauge in which doubles can hold a wavefunction.

On any bond |Ψ⟩ = Σ_ab |L_a⟩ T_ba |R_b⟩. The cancellation

    κ = max over sites of  Σ_iab ‖L_a‖² |T^i_ba|² ‖R_b‖² / ‖Ψ‖²

says how much larger the terms are than their sum. A sweep of QR factorisations loses a factor √κ of accuracy,
and a sweep of overlap matrices a factor κ. A route is taken only if its estimate meets `TOLERANCE`.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import PrecisionError
from ..model import extended
from ..model.ansatz import Ansatz
from ..model.scattering import is_slater
from ..runtime.threads import single_threaded_blas
from . import canonical
from .algebraic import column, gauge_diagonal, r_weights
from .balanced import balance
from .blocks import Mirrored, Network, Uniform, regauged
from .confluent import confluent_network
from .exact import largest_probe
from .scaled import ScaledLambda

#: The largest estimated error that a route may have: a tenth of the accuracy that the library states.
TOLERANCE = 1e-11
#: The error of one step, allowing for the several roundings in it.
ROUNDING = 4 * np.finfo(float).eps
#: Unscaled tensors are used only while products of them stay within e^±this.
SAFE_GROWTH = 120.0

_SAMPLED_ENTRIES = 2**21


@dataclass(frozen=True)
class Route:
    """A network whose product, times exp(`log_scale`), is `Bwf`; with the norm of that product.

    `error` estimates that of a QR sweep over it, relative to the norm.
    """

    name: str
    network: Network
    log_scale: float
    norm: float
    error: float = TOLERANCE

    @property
    def log_norm(self) -> float:
        """ln ‖Bwf‖."""
        return self.log_scale + math.log(self.norm)


def sampling_stride(n_sites: int, n_magnons: int) -> int:
    """κ is measured on every site, or on evenly spaced ones where that would take much memory."""
    return 1 + min(n_sites * 2**n_magnons // _SAMPLED_ENTRIES, n_sites // 256)


def cancellation(network: Network) -> tuple[float, float]:
    """κ and the norm of a network, by a QR sweep from each end."""
    n_sites, n_magnons = network.n_sites, network.n_magnons
    stride = sampling_stride(n_sites, n_magnons)
    with single_threaded_blas(n_magnons), np.errstate(all="ignore"):
        left = {0: {n_magnons: np.ones(1)}}
        for site, factors in canonical.sweep(Mirrored(network), stop=1):
            if (n_sites - site) % stride == 0:
                left[n_sites - site] = {n_magnons - r: (abs(f) ** 2).sum(axis=0) for r, f in factors.items()}
        terms, right = [], canonical.end_factors()
        for site, factors in canonical.sweep(network):
            if site in left:
                terms.append(
                    sum(
                        (abs(right[r - i]) ** 2).sum(axis=0) @ abs(block) ** 2 @ left[site][r]
                        for (i, r), block in network.site(site).blocks.items()
                        if r in left[site] and r - i in right
                    )
                )
            right = factors
        norm = abs(right[n_magnons][0, 0])
        kappa = np.max(terms) / norm**2
    return float(kappa) if 1e-140 < norm < 1e140 and np.isfinite(kappa) else math.inf, float(norm)


def gamma_network(ansatz: Ansatz) -> tuple[Uniform, float] | None:
    """Γ with the phases of Λ's gauge, and its log-scale; None where Γ does not apply or could overflow."""
    roots = ansatz.roots
    if roots.scattering is not None or ansatz.growth > SAFE_GROWTH or abs(roots.delta) > 1e3:
        return None
    with extended.precision(roots.bits + 128):
        x, y_squared = (extended.to_complex(values) for values in r_weights(roots))
        mantissas, exponents = extended.split(gauge_diagonal(roots))
    # Emission with weight 1 and absorption with y² takes no square root, and holds at y = 0 too.
    phases = np.exp(1j * np.angle(mantissas))
    slater, ones = is_slater(roots), np.ones_like(x)
    tensor = regauged(column(x, ones, ones if slater else y_squared, slater=slater), phases, phases)
    log_scale = -math.log(abs(mantissas[-1])) - float(exponents[-1]) * math.log(2)
    return Uniform(tensor, ansatz.n_sites, ansatz.n_magnons), log_scale


def qr_error(n_sites: int, kappa: float = 1.0) -> float:
    """The relative error of a QR sweep over a network of cancellation κ."""
    return float(ROUNDING * math.sqrt(n_sites * kappa))


def _qr_is_accurate(n_sites: int, kappa: float) -> bool:
    return qr_error(n_sites, kappa) <= TOLERANCE


def stable_route(scaled: ScaledLambda, *, from_user: bool, sparse_kappa: float = 1.0) -> Route:
    """The first network on which QR sweeps are accurate: Λ, Γ, divided differences, extended precision.

    `sparse_kappa` is Λ's κ as the sparse kernel measures it. That is right wherever Λ could serve, so it can
    rule Λ out. It also counts what cancels between the ways of placing one magnon, which a tensor's entries
    do not show.
    """
    ansatz = scaled.ansatz
    canonical.require_sweep(ansatz.n_magnons, 3)
    kappa, norm = (
        cancellation(scaled) if _qr_is_accurate(ansatz.n_sites, sparse_kappa / 2) else (math.inf, 0.0)
    )
    if _qr_is_accurate(ansatz.n_sites, kappa):
        if from_user and ansatz.has_tiny_factor:
            # With no cancellation, every term may still hold an s_ab that is only the roots' rounding.
            largest_probe(ansatz, from_user=True)
        return Route("Λ, QR", scaled, scaled.log_scale, norm, qr_error(ansatz.n_sites, kappa))
    log2_amplitude = largest_probe(ansatz, from_user=from_user)
    if not ansatz.is_exact:
        raise PrecisionError(
            "the terms of this wavefunction cancel beyond double precision, and scattering(x_a, x_b) gives "
            "only doubles: write it in plain arithmetic or with mpmath, or move the momenta apart"
        )
    for name, make in (("Γ, QR", gamma_network), ("divided differences, QR", confluent_network)):
        applies = ansatz.is_homogeneous_ring and ansatz.growth <= SAFE_GROWTH
        if applies and (uniform := make(ansatz)) is not None:
            kappa, norm = cancellation(uniform[0])
            # The same rounded tensor stands on every site, so its errors add up in step.
            if (error := ROUNDING * ansatz.n_sites * math.sqrt(kappa) / 4) <= TOLERANCE:
                return Route(name, *uniform, norm, error)
    return Route("extended precision", *balance(scaled, log2_amplitude), qr_error(ansatz.n_sites))
