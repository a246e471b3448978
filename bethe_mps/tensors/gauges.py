"""The normalised state in the paper's own gauges, with one tensor on every site of a homogeneous ring.

Each tensor is Λ or Γ times the N-th root of the number that takes its state to `Bwf` / ‖`Bwf`‖. So it gives
the same vector as the canonical form, phase included.
"""

import math
from typing import Literal

import numpy as np

from ..errors import PrecisionError
from ..model.ansatz import Ansatz
from ..model.open_ansatz import OpenAnsatz
from ..runtime import arguments
from .algebraic import column, log_state_factor
from .blocks import Network, SiteTensor, Uniform
from .canonical import require_sweep
from .paper import in_range, site_lambdas, site_r_entries
from .stable_gauge import ROUNDING, cancellation
from .standing_waves import standing_tensors

#: The largest estimated error of a double-layer contraction, such as ⟨Ψ|O|Ψ⟩, in a gauge that is handed out.
GAUGE_TOLERANCE = 1e-8


def _bare_tensors(ansatz: Ansatz, tensor: Literal["cba", "aba"]) -> tuple[complex, list[SiteTensor]]:
    """The logarithm of their state over `Bwf`, and the tensors of the first sites."""
    with np.errstate(all="ignore"):
        if tensor == "aba":
            entries = zip(*site_r_entries(ansatz), strict=True)
            return log_state_factor(ansatz.roots), [in_range(column(x, y, y)) for x, y in entries]
        made = standing_tensors(ansatz) if isinstance(ansatz, OpenAnsatz) else site_lambdas(ansatz)
        return 0j, list(map(in_range, made))


def bethe_network(ansatz: Ansatz, tensor: Literal["cba", "aba"], log_norm: float) -> Network:
    """The normalised state as a network of Λ ("cba") or Γ ("aba"), given `log_norm` = ln ‖Bwf‖.

    Raises
    ------
    PrecisionError
        If contractions in that gauge would overflow, or lose more than `GAUGE_TOLERANCE`.
    InputError
        For "aba" with a user's scattering amplitude, or on an open chain.
    """
    arguments.choice(tensor, "tensor", ("cba", "aba"))
    n_sites = ansatz.n_sites
    require_sweep(ansatz.n_magnons, 4 if ansatz.has_plane_waves else 4 * n_sites)
    log_factor, bare = _bare_tensors(ansatz, tensor)
    with np.errstate(all="ignore"):
        scale = np.exp(-(log_norm + log_factor) / n_sites)
        scaled = [SiteTensor({key: scale * block for key, block in one.blocks.items()}) for one in bare]
    network = Uniform(scaled[-1], n_sites, ansatz.n_magnons, first=scaled[:-1])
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
