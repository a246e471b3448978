"""Circuits that return qubits to |0⟩, fitted numerically, with about one CNOT for four real parameters.

A site is cleared when its output 1 has no amplitude: for h bond states of each parity these are 4h² real
conditions, and whatever is done to the register is a gauge. A CZ between two fitted qubits brings four free
angles, and one from the parity qubit two. Layouts are tried from the shortest that has enough angles, and the
cosine-sine form is kept if none converges.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..operations import Cnot, OneQubit, Operation
from .cosine_sine import Cleared, clear_site, clear_state
from .sequences import IDENTITY, TOLERANCE, Array, applied, n_cnots
from .templates import CONTROL, Template

#: The sizes of register that are fitted, and the rough time of a site. One qubit leaves nothing to gain.
SECONDS_PER_SITE = {2: 0.01, 3: 0.05, 4: 0.5, 5: 5.0}
_FITTED_STATES = range(3, 8)
# The shares by which successive attempts exceed the fewest CZs that could do.
_MARGINS = (0.015, 0.015, 0.03, 0.03, 0.06, 0.12, 0.3)


def _layouts(n_qubits: int, n_angles: int, n_controlled: int, limit: int) -> Iterator[list[tuple[int, int]]]:
    """Layouts of fewer than `limit` CZs that add `n_angles`. They go round all pairs, and end on qubit 0."""
    pairs = sorted(itertools.combinations(range(n_qubits), 2), key=lambda pair: pair[0] ^ pair[1])
    fewest = math.ceil((n_angles - 2 * n_controlled) / 4)
    for margin in _MARGINS:
        count = round(fewest * (1 + margin))
        layout = [pairs[k % len(pairs)] for k in reversed(range(count))]
        for k in reversed(range(n_controlled)):
            place = round((k + 0.5) * count / n_controlled)
            layout.insert(place, (CONTROL, layout[place - 1][k % 2]))
        if len(layout) < limit:
            yield layout


def fit_site(frames: Array, site: int, register: Sequence[int]) -> Cleared:
    """As `clear_site`, with fewer CNOTs if a fit converges."""
    exact = clear_site(frames, site, register)
    n_qubits, half = len(register), frames.shape[1] // 2
    inputs, rng = frames[:, :, :half], np.random.default_rng(site)
    columns = np.einsum("pq,pra->prqa", np.eye(2), inputs).reshape(4 * half, 2 * half)
    for layout in _layouts(n_qubits, 4 * half**2 - 2, n_qubits - 1, n_cnots(exact.operations) - 1):
        template = Template(n_qubits, layout)
        if (gates := template.fit(inputs, half, rng)) is None:
            continue
        operations = template.operations(gates, [site, *register[1:], register[0]])
        image = applied(operations, [register[0], site, *register[1:]], columns).reshape(2, 2, half, 2, half)
        if np.linalg.norm(image[:, 1]) < TOLERANCE:
            return Cleared([Cnot(site, register[0]), *operations], image[[0, 1], 0, :, [0, 1]])
    return exact


def fit_state(vector: Array, qubits: Sequence[int]) -> list[Operation]:
    """As `clear_state`, with fewer CNOTs if a fit converges."""
    exact, n_qubits = clear_state(vector, qubits), len(qubits)
    if n_qubits not in _FITTED_STATES:
        return exact
    rng = np.random.default_rng(0)
    for layout in _layouts(n_qubits, 2 * (len(vector) - 1 - n_qubits), 0, n_cnots(exact)):
        template = Template(n_qubits, layout)
        if (gates := template.fit(vector[None, :, None], 1, rng)) is None:
            continue
        operations = template.operations(gates, qubits)
        image = applied(operations, qubits, vector)
        if np.linalg.norm(image[1:]) < TOLERANCE:
            return [*operations, OneQubit(qubits[0], np.exp(-1j * np.angle(image[0])) * IDENTITY)]
    return exact
