"""The tensors of "The Bethe Ansatz as a Quantum Circuit" (arXiv:2309.14430), as U(1) blocks."""

from .blocks import SiteTensor
from .paper import canonical_form, gamma_tensor, gauge_matrix, lambda_tensor
from .sectors import sector_states

__all__ = ["SiteTensor", "canonical_form", "gamma_tensor", "gauge_matrix", "lambda_tensor", "sector_states"]
