"""`CompressedState`: an eigenstate as a truncated MPS, for fillings at which 2^M is out of reach."""

from typing import TYPE_CHECKING

from . import arguments
from .compression.build import build
from .compression.engine import TruncatedEngine
from .errors import InputError, PrecisionError
from .interop import quimb_mps
from .observables import State

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState

    from .state import BetheState


class CompressedState(State):
    """A truncated eigenstate. `BetheState.compressed` makes these."""

    def to_quimb(self, *, symmetric: bool = True) -> "MatrixProductState":
        """The normalised, right-canonical state as a quimb `MatrixProductState`."""
        return quimb_mps.to_mps(self._network(), symmetric=symmetric)


def compress(state: "BetheState", *, max_bond: int, tolerance: float = 1e-4) -> CompressedState:
    """`state` as an MPS whose bonds have at most `max_bond` states."""
    max_bond, tolerance = arguments.integer(max_bond, "max_bond", 1), arguments.real(tolerance, "tolerance")
    if not state.is_eigenstate:
        raise InputError("only eigenstates can be compressed: solve for the roots with `chain.eigenstate`")
    engine = TruncatedEngine(build(state._hamiltonian, state._roots, max_bond))
    result = CompressedState(state.chain, engine, is_flipped=state.is_flipped, is_uniform=False)
    residual = result.energy_variance() + (result.energy - state.energy) ** 2
    if not residual <= tolerance:
        raise PrecisionError(f"<(H - E)²> is {residual:.1e}, beyond the tolerance: raise max_bond")
    return result
