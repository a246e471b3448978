"""The longitudinal poles of free magnons, which need no search."""

import numpy as np

from ..runtime import memory
from ..solver import phases
from ..state import definition_of
from .poles import Poles


def free_poles(poles: Poles) -> None:
    """At Δ = 0, Z_q moves one fermion to an empty level, with the weight 4/N."""
    n_sites, k = poles.state.n_sites, phases.double_k(definition_of(poles.state).roots).real
    count = len(k) * (n_sites - len(k))
    memory.require(160 * count, f"a list of {count} poles", "use fewer sites or magnons")
    filled = np.rint((k - k[0]) * n_sites / (2 * np.pi)).astype(np.int64) % n_sites
    empty = np.setdiff1d(np.arange(n_sites), filled)
    frequencies = 4 * (np.cos(k)[:, None] - np.cos(k[0] + 2 * np.pi * empty / n_sites))
    indices = (filled[:, None] - empty) % n_sites
    poles.add(indices.ravel(), frequencies.ravel(), np.full(count, 4 / n_sites), is_bound=False)
