"""The tensors of "The Bethe Ansatz as a Quantum Circuit" (arXiv:2309.14430), as U(1) blocks.

A name in brackets, such as (`Bwf`), is the LaTeX label of an equation in that paper.
"""

from .blocks import SiteTensor
from .paper import canonical_form, gamma_tensor, gauge_matrix, lambda_tensor
from .sectors import sector_states

__all__ = ["SiteTensor", "canonical_form", "gamma_tensor", "gauge_matrix", "lambda_tensor", "sector_states"]
