"""The physics of a task. Every failure becomes the cause in a row."""

import dataclasses
import hashlib
import io
import math
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import acb, arb

from .. import checks
from ..chain import XXZChain
from ..errors import PrecisionError
from ..model import extended
from ..state import BetheState
from .tasks import Outcome, Row, Task, cause, failure


def _ball(*parts: tuple[int, int]) -> acb:
    with extended.precision(64 + max(mantissa.bit_length() for mantissa, _ in parts)):
        return acb(*map(arb, parts))


def _reduce_ball(ball: acb) -> Any:
    return _ball, tuple(tuple(map(int, part.mid().man_exp())) for part in (ball.real, ball.imag))


def _packed(state: BetheState) -> bytes:
    """The roots bit for bit, and the labels of the state."""
    labels = {name: getattr(state, name) for name in ("is_flipped", "is_limit", "quantum_numbers")}
    pickler = pickle.Pickler(stream := io.BytesIO())
    pickler.dispatch_table = {acb: _reduce_ball}
    pickler.dump(labels | {"roots": dataclasses.replace(state._roots)})
    return stream.getvalue()


def _basis(states: Sequence[BetheState]) -> str:
    """A name that changes if states change places, as those of a degenerate level may between machines."""
    digest = hashlib.sha256()
    for state in states:
        momenta = state.momenta
        marks = np.exp(1j * momenta.real) * (2 + np.tanh(momenta.imag))
        digest.update(
            repr(sorted(np.rint(1e5 * marks.view(float)).reshape(-1, 2).astype(int).tolist())).encode()
        )
    return f"b{digest.hexdigest()[:10]}"


def _row(task: Task, chain: XXZChain, number: int, packed: bytes | None) -> Row:
    cells: dict[str, float | bool] = {}
    errors: list[tuple[str, bool]] = []
    try:
        if packed is None:
            state = chain.ground_state(task.coordinates["n_magnons"])
        else:
            state = BetheState(chain, is_eigenstate=True, **pickle.loads(packed))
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
    return Row(number, cells, causes, any(cramped for _, cramped in errors))


def run(task: Task) -> Outcome:
    """Carry out a task."""
    keywords = dict(task.coordinates)
    n_magnons = keywords.pop("n_magnons")
    try:
        chain = XXZChain(**keywords)
        if not task.states:
            states = chain.eigenstates(n_magnons)
            return Outcome(states=[_packed(state) for state in states], basis=_basis(states))
    except Exception as error:
        return failure(task, cause(error), cramped=isinstance(error, MemoryError))
    return Outcome([_row(task, chain, number, packed) for number, packed in task.states.items()])
