"""The normalised state in the paper's own gauges, with one tensor on every site.

The tensor is Λ or Γ times the N-th root of the number that takes its state to `Bwf` / ‖`Bwf`‖. So it gives
the same vector as the canonical form, phase included.
"""

import math
from typing import Literal

import numpy as np

from .. import arguments
from ..errors import PrecisionError
from ..model.ansatz import Ansatz
from .algebraic import log_state_factor
from .blocks import Network, SiteTensor, Uniform
from .canonical import require_sweep
from .paper import gamma_of, lambda_of
from .routes import ROUNDING, cancellation

#: The largest estimated error of a double-layer contraction, such as ⟨Ψ|O|Ψ⟩, in a gauge that is handed out.
GAUGE_TOLERANCE = 1e-8


def bethe_network(ansatz: Ansatz, tensor: Literal["cba", "aba"], log_norm: float) -> Network:
    """The normalised state as a network of Λ ("cba") or Γ ("aba"), given `log_norm` = ln ‖Bwf‖.

    Raises
    ------
    PrecisionError
        If contractions in that gauge would overflow, or lose more than `GAUGE_TOLERANCE`.
    InputError
        For "aba" with a user's scattering amplitude.
    """
    arguments.choice(tensor, "tensor", ("cba", "aba"))
    n_sites = ansatz.n_sites
    require_sweep(ansatz.n_magnons, 4)
    if tensor == "cba":
        log_factor, bare = 0j, lambda_of(ansatz)
    else:
        log_factor, bare = log_state_factor(ansatz.roots), gamma_of(ansatz.roots)
    with np.errstate(all="ignore"):
        scale = np.exp(-(log_norm + log_factor) / n_sites)
        scaled = SiteTensor({key: scale * block for key, block in bare.blocks.items()})
    network = Uniform(scaled, n_sites, ansatz.n_magnons)
    kappa, norm = cancellation(network)
    # Each site's contraction rounds anew, while the rounding of the one tensor adds up in step.
    error = ROUNDING * (math.sqrt(n_sites) * kappa + n_sites * math.sqrt(kappa))
    if not max(error, abs(norm - 1)) <= GAUGE_TOLERANCE:
        fault = (
            "leave the range of doubles" if math.isinf(error) else f"cancel, losing over {GAUGE_TOLERANCE:g}"
        )
        raise PrecisionError(
            f"at these roots, products of the {tensor!r} tensors {fault}: use tensor='canonical'"
        )
    return network
