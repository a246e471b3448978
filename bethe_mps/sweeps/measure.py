"""The physics of a task. Every failure becomes the cause in a row."""

import hashlib
import math
import pickle
from collections.abc import Sequence

import numpy as np

from .. import checks
from ..chain import XXZChain
from ..errors import PrecisionError, cause
from ..state import BetheState
from .tasks import Outcome, Row, Task, failure


def _basis(states: Sequence[BetheState]) -> str:
    """A name that changes if states change places, as those of a degenerate level may between machines."""
    digest = hashlib.sha256()
    for state in states:
        momenta = state.momenta
        encoded = np.exp(1j * momenta.real) * (2 + np.tanh(momenta.imag))
        digest.update(
            repr(sorted(np.rint(1e5 * encoded.view(float)).reshape(-1, 2).astype(int).tolist())).encode()
        )
    return f"b{digest.hexdigest()[:10]}"


def _row(task: Task, chain: XXZChain, number: int, packed: bytes | None) -> Row:
    cells: dict[str, float | bool] = {}
    errors: list[tuple[str, bool]] = []
    try:
        state = chain.ground_state(task.coordinates["n_magnons"]) if packed is None else pickle.loads(packed)
        checks.require(checks.of_roots(state))
    except Exception as error:
        return Row(number, {}, cause(error), isinstance(error, MemoryError))
    for quantity in task.quantities:
        try:
            values = quantity.cells(state)
            if any(map(math.isnan, values.values())):
                raise PrecisionError(f"{quantity.kind} came out as NaN, and is withheld")
            cells |= values
        except Exception as error:
            errors.append((cause(error), isinstance(error, MemoryError)))
    causes = "; ".join(list(dict.fromkeys(text for text, _ in errors))[:5])
    return Row(number, cells, causes, any(needs_memory for _, needs_memory in errors))


def run(task: Task) -> Outcome:
    """Carry out a task."""
    keywords = dict(task.coordinates)
    n_magnons = keywords.pop("n_magnons")
    try:
        chain = XXZChain(**keywords)
        if not task.states:
            states = (
                chain.eigenstates(n_magnons)
                if task.n_lowest is None
                else chain.lowest_states(task.n_lowest, n_magnons)
            )
            return Outcome(states=[pickle.dumps(state) for state in states], basis=_basis(states))
    except Exception as error:
        return failure(task, cause(error), needs_memory=isinstance(error, MemoryError))
    return Outcome([_row(task, chain, number, packed) for number, packed in task.states.items()])
