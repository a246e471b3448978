"""What every solver returns."""

from dataclasses import dataclass

from ..model.roots import Roots
from .phases import Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """Roots that solve the Bethe equations, with all the digits that their state needs.

    Attributes
    ----------
    quantum_numbers
        Those of the roots, where they have them.
    is_limit
        Whether the state is a limit of Bethe states, as a singular solution or an SU(2) descendant is. The
        roots then solve the equations at a twist, or a left field, so near the chain's that their state is
        the limit to rounding.
    """

    roots: Roots
    quantum_numbers: Floats | None = None
    is_limit: bool = False
