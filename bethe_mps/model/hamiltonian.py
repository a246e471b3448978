"""The parameters of the Hamiltonian

    H = Σ_bonds (X_j X_{j+1} + Y_j Y_{j+1} + Δ Z_j Z_{j+1}).

On the ring, a twist φ turns the hopping across the closing bond into 2 (e^{iφ} σ⁻_{N−1} σ⁺_0 + h.c.), so that
one free magnon has momentum p = (2πn + φ)/N. The open chain has no closing bond, and gains
h_L Z_0 + h_R Z_{N−1}.
"""

from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, TypeVar

from ..errors import InputError
from ..runtime import arguments

BOUNDARIES = ("periodic", "open")


@dataclass(frozen=True)
class Hamiltonian:
    """A validated set of chain parameters."""

    n_sites: int
    delta: float
    _: KW_ONLY
    twist: float = 0.0
    boundary: str = "periodic"
    left_field: float = 0.0
    right_field: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_sites", arguments.integer(self.n_sites, "n_sites", 2, 10**15))
        for name in ("delta", "twist", "left_field", "right_field"):
            object.__setattr__(self, name, arguments.real(getattr(self, name), name))
        arguments.choice(self.boundary, "boundary", BOUNDARIES)
        if self.is_open and self.twist:
            raise InputError("an open chain has no closing bond to twist: leave out the twist")
        if not self.is_open and (self.left_field or self.right_field):
            raise InputError("a ring has no ends to put a field on: choose the boundary 'open'")

    @property
    def parameters(self) -> dict[str, Any]:
        """The arguments that make this chain, less those at their defaults."""
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) != f.default}

    @property
    def is_open(self) -> bool:
        """Whether the chain has two ends, or is a ring."""
        return self.boundary == "open"

    @property
    def n_bonds(self) -> int:
        """N on the ring, and N − 1 on the open chain."""
        return self.n_sites - self.is_open

    @property
    def vacuum_energy(self) -> float:
        """The energy of the state with every spin up."""
        return self.n_bonds * self.delta + self.left_field + self.right_field


_Chain = TypeVar("_Chain", bound=Hamiltonian)


def flipped(chain: _Chain) -> _Chain:
    """The chain as it looks with every spin reversed."""
    return replace(chain, twist=-chain.twist, left_field=-chain.left_field, right_field=-chain.right_field)
