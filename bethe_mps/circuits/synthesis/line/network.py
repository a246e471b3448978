"""The overlap of a circuit with a matrix product state, as a tensor network.

The sweep takes the gates of one bond after another, each followed by the state's tensor of the site on its
left. With k gates on a bond, what it carries has about 4^k times the state's bond dimension in entries. The
sweep back gives the derivative by every gate. Few shapes occur, so each has one cached opt_einsum expression.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....runtime import memory
from ..sequences import Array
from .plan import COLUMNS, ROWS, Plan, Reals, gate_matrices
from .vectors import TINY, Evaluation, SlaterOverlap

_ALL = slice(None)


class _Step(NamedTuple):
    """One tensor of the sweep: the `part` of a gate or of a site, and the labels of the three operands."""

    is_gate: bool
    number: int
    part: tuple[Any, ...]
    before: tuple[int, ...]
    own: tuple[int, ...]
    after: tuple[int, ...]


@lru_cache(maxsize=4096)
def _expression(equation: str, first: tuple[int, ...], second: tuple[int, ...]) -> Callable[..., Array]:
    from opt_einsum import contract_expression

    return contract_expression(equation, first, second)  # type: ignore[no-any-return]


def _contraction(sizes: Sequence[int], *operands: tuple[int, ...]) -> Callable[..., Array]:
    """The expression that takes the first two lists of labels to the third."""
    from opt_einsum import get_symbol

    symbols = {label: get_symbol(k) for k, label in enumerate(dict.fromkeys(operands[0] + operands[1]))}
    equation = "{},{}->{}".format(*("".join(symbols[label] for label in labels) for labels in operands))
    return _expression(equation, *(tuple(sizes[label] for label in labels) for labels in operands[:2]))


class NetworkOverlap:
    """With a state whose dense `tensors` have the indices (left, spin, right)."""

    interacts = True

    def __init__(self, tensors: Sequence[Array]) -> None:
        self._bras = [tensor.conj() for tensor in tensors]

    def _steps(self, plan: Plan) -> tuple[list[_Step], list[int]]:
        """The sweep, and the size of each label. The first N + 1 labels are the state's bonds."""
        sizes = [*(len(bra) for bra in self._bras), 1]
        wires: dict[int, int] = {}
        columns: list[list[tuple[bool, int, tuple[Any, ...], tuple[int, ...]]]] = [[] for _ in self._bras]

        def part(qubit: int) -> Any:
            return _ALL if qubit in wires else int(qubit in plan.filled)

        for g, left in enumerate(plan.bonds.tolist()):
            outputs = len(sizes), len(sizes) + 1
            sizes += [2, 2]
            inputs = [wires[qubit] for qubit in (left, left + 1) if qubit in wires]
            columns[left].append((True, g, (g, _ALL, _ALL, part(left), part(left + 1)), (*outputs, *inputs)))
            wires[left], wires[left + 1] = outputs
        steps: list[_Step] = []
        before: tuple[int, ...] = (0,)
        for site, column in enumerate(columns):
            labels = (site, wires[site], site + 1) if site in wires else (site, site + 1)
            for is_gate, number, cut, own in [*column, (False, site, (_ALL, part(site)), labels)]:
                after = tuple(label for label in own + before if (label in own) != (label in before))
                steps.append(_Step(is_gate, number, cut, before, own, after))
                before = after
        return steps, sizes

    def seconds(self, plan: Plan) -> float:
        steps, sizes = self._steps(plan)
        entries = sum(math.prod(sizes[label] for label in step.after) for step in steps)
        return 6e-5 * len(steps) + 2e-8 * entries if 32 * entries < memory.available() else math.inf

    def metric(self, plan: Plan) -> tuple[Reals | None, float]:
        """That of matchgates depends only on their own orbitals."""
        if plan.interacts.any():
            return None, 0.0
        return SlaterOverlap(np.eye(plan.n_qubits, len(plan.filled), dtype=complex)).metric(plan)

    def bound(self, plan: Plan) -> Evaluation:
        steps, sizes = self._steps(plan)
        forwards = [_contraction(sizes, step.own, step.before, step.after) for step in steps]
        backwards = [_contraction(sizes, step.own, step.after, step.before) for step in steps]
        inwards = [_contraction(sizes, step.after, step.before, step.own) for step in steps]

        def evaluate(entries: Array) -> tuple[complex, Array]:
            gates = gate_matrices(entries).reshape(-1, 2, 2, 2, 2)
            tensors = [(gates if step.is_gate else self._bras[step.number])[step.part] for step in steps]
            lefts = [np.ones(1, dtype=complex)]
            for forward, tensor in zip(forwards, tensors, strict=True):
                lefts.append(forward(tensor, lefts[-1]))
            overlap = complex(lefts.pop()[0]) + TINY
            right, slopes = np.array([1 / overlap]), np.zeros_like(gates)
            for k in reversed(range(len(steps))):
                left = lefts.pop()
                if steps[k].is_gate:
                    slopes[steps[k].part] = inwards[k](right, left)
                right = backwards[k](tensors[k], right)
            return overlap, np.ascontiguousarray(slopes.reshape(-1, 4, 4)[:, ROWS, COLUMNS])

        return evaluate
