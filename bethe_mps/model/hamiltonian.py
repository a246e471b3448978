"""The parameters of the Hamiltonian

    H = Σ_j (X_j X_{j+1} + Y_j Y_{j+1} + Δ Z_j Z_{j+1}).

A twist φ turns the hopping across the closing bond into 2 (e^{iφ} σ⁻_{N−1} σ⁺_0 + h.c.), so that one free
magnon has momentum p = (2πn + φ)/N.
"""

from dataclasses import KW_ONLY, dataclass

from .. import arguments


@dataclass(frozen=True)
class Hamiltonian:
    """A validated set of chain parameters."""

    n_sites: int
    delta: float
    _: KW_ONLY
    twist: float = 0.0
    boundary: str = "periodic"

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_sites", arguments.integer(self.n_sites, "n_sites", 2, 10**15))
        object.__setattr__(self, "delta", arguments.real(self.delta, "delta"))
        object.__setattr__(self, "twist", arguments.real(self.twist, "twist"))
        arguments.choice(self.boundary, "boundary", ("periodic",))
