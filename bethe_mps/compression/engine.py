"""The contraction of a truncated state, all of whose tensors are in memory."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..contraction import renyi
from ..contraction.dense import DenseTransfer
from ..contraction.engine import Engine, Floats
from ..contraction.transfer import Transfer, Values
from ..model.hamiltonian import Hamiltonian
from ..runtime import memory, progress
from ..runtime.caching import cached_property
from ..tensors.blocks import Block, SiteTensor, Stored
from ..tensors.sectors import Indices
from ..tensors.stable_gauge import qr_error
from . import rows
from .sandwich import Site, blas_for, centre_matrices, element, left_sizes
from .truncation import triangular

# Amplitudes are taken in batches whose vectors have about this many entries.
_BATCH_ENTRIES = 2**22


class TruncatedEngine(Engine):
    """`sites` are normalised and right-canonical."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self.sites, self.n_sites = sites, len(sites)
        (self.n_magnons,) = left_sizes(sites[0])
        self.bonds = [*(sum(left_sizes(site).values()) for site in sites), 1]

    @cached_property
    def canonical(self) -> Stored:  # type: ignore[override]
        tensors = [SiteTensor({key: block.T for key, block in site.items()}) for site in self.sites]
        return Stored(tensors, self.n_magnons)

    @cached_property
    def block_entries(self) -> int:  # type: ignore[override]
        return max(sum(size**2 for size in left_sizes(site).values()) for site in self.sites)

    @property
    def double_layer(self) -> tuple[Transfer, float]:
        return DenseTransfer(self.canonical, self.canonical, self.block_entries), 1.0

    @cached_property
    def _spectra(self) -> list[Floats]:
        """The Schmidt values of every bond, from one sweep of QR factorisations."""
        factors: dict[int, Block] = {self.n_magnons: np.ones((1, 1))}
        spectra = [np.ones(1)]
        with blas_for(max(self.bonds)), progress.task("Schmidt values", self.n_sites):
            for site in self.sites:
                factors = {r: triangular(m) for r, m in centre_matrices(factors, site)[0].items()}
                values = np.concatenate([np.linalg.svdvals(factor) for factor in factors.values()])
                spectra.append(np.sort(values)[::-1] / np.linalg.norm(values))
                progress.advance(1)
        return spectra

    def schmidt_values(self, cut: int) -> Floats:
        return self._spectra[cut].copy()

    def entropies(self, cuts: Sequence[int], order: float) -> Floats:
        spectra = (renyi.Spectrum(self._spectra[cut][None], qr_error(self.n_sites)) for cut in cuts)
        return renyi.entropies(spectra, cuts, order)

    def amplitudes(self, configurations: Indices, normalized: bool) -> Values:
        values = np.zeros(len(configurations), dtype=complex)
        batch = _BATCH_ENTRIES // max(self.bonds)
        for start in range(0, len(values), batch):
            chosen = configurations[start : start + batch]
            live = {self.n_magnons: (np.arange(len(chosen)), np.ones((len(chosen), 1)))}
            for number, site in enumerate(self.sites):
                spins = (chosen == number).any(axis=1)
                parts: dict[int, list[tuple[Indices, Block]]] = {}
                for (i, r), block in site.items():
                    if r in live:
                        taken = spins[live[r][0]] == i
                        parts.setdefault(r - i, []).append((live[r][0][taken], live[r][1][taken] @ block))
                live = {
                    r: (np.concatenate([a for a, _ in both]), np.concatenate([b for _, b in both]))
                    for r, both in parts.items()
                }
            values[start + live[0][0]] = live[0][1][:, 0]
        return values

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        row, name = rows.hamiltonian(hamiltonian, shift), "energy" if power == 1 else "energy variance"
        size = 16 * self.block_entries * (32 if power == 1 else 100)
        memory.require(size, f"the {name} at bond {max(self.bonds)}", "use a state of a lower bond")
        with blas_for(max(self.bonds)), progress.task(name, self.n_sites):
            return element(self.sites, row if power == 1 else rows.squared(row), self.sites).real
