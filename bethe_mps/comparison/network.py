"""A circuit contracted as a quimb tensor network, with no truncation.

The gates are taken in the order of the light cones: first those that output 0 depends on, then the others
that output 1 depends on, and so on. They act on one tensor, whose legs are a bond and the wires in use:

    bond ──┤ carry ├── wire j, wire j+1, …   =   bond ──┤ Q_j ├── new bond ──┤ R ├── wire j+1, …

When wire j is final, a QR factorisation splits it off. The Q_j are the circuit's state as an exact MPS, whose
bond is 2^M for a staircase. The order is fixed by the wiring, so the cost is known before any work, and
cotengra compiles each distinct contraction once.

A circuit on a line can have light cones as wide as the chain, and yet little entanglement. Its gates are then
applied in turn to an MPS, which drops only the Schmidt values that are at the level of rounding.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.operators import NAMED, Matrix
from ..runtime import memory, progress
from .programs import Program, Reference, Step, require_unit_norm

#: A site of an MPS, with the legs (left, physical, right).
Site = NDArray[np.complex128]

# Light cones that need more bytes than this make the other method worth a try, up to this bond.
_CHEAP_BYTES, _LARGEST_BOND = 20_000_000, 256
# Each gate across a bond may double it, so a try is hopeless with more than twelve gates of three CNOTs.
_MOST_CROSSINGS = 36
_ROUNDING = 1e-14


class _Plan(NamedTuple):
    """The wires in the order in which they become final, the gates to apply before each, and the memory."""

    order: Sequence[int]
    cones: list[list[Step]]
    n_bytes: int


def _plan(program: Program, order: Sequence[int]) -> _Plan:
    needed_at = {wire: position for position, wire in enumerate(order)}
    cones: list[list[Step]] = [[] for _ in order]
    for step in reversed(program.steps):
        position = min(needed_at[wire] for wire in step.wires)
        needed_at.update(dict.fromkeys(step.wires, position))
        cones[position].append(step)
    in_use: set[int] = set()
    bond, stored, largest = 1, 0, 0
    for wire, cone in zip(order, cones, strict=True):
        cone.reverse()
        in_use.update([wire], *(step.wires for step in cone))
        largest = max(largest, bond * 2 ** len(in_use))
        in_use.remove(wire)
        left, bond = bond, min(2 * bond, 2 ** len(in_use))
        stored += 2 * left * bond + 2 * bond**2  # The site, and the environments on either side.
    return _Plan(order, cones, 16 * (stored + 5 * largest))


def _contract(plan: _Plan) -> list[Site]:
    """The exact MPS of the wires in `plan.order`."""
    from quimb.tensor import Tensor, tensor_contract

    carry, sites = Tensor(np.ones(1, dtype=complex), ["bond"]), []
    for final, cone in zip(plan.order, plan.cones, strict=True):
        for step in [*cone, Step((final,), NAMED["I"])]:
            legs, results = ([f"{prefix}{wire}" for wire in step.wires] for prefix in ("q", "out"))
            for leg in legs:
                if leg not in carry.inds:
                    carry = carry @ Tensor(NAMED["I"][0], [leg])
            gate = Tensor(step.matrix.reshape((2,) * 2 * len(legs)), results + legs)
            renamed = dict(zip(legs, results, strict=True))
            kept = carry.inds
            contracted = tensor_contract(carry, gate, output_inds=[renamed.get(leg, leg) for leg in kept])
            carry = Tensor(contracted.data, kept)
        others = [leg for leg in carry.inds if leg not in ("bond", f"q{final}")]
        data = carry.transpose("bond", f"q{final}", *others).data
        q, r = np.linalg.qr(data.reshape(2 * len(data), -1))
        sites.append(q.reshape(len(data), 2, -1))
        carry = Tensor(r.reshape(-1, *data.shape[2:]), ["bond", *others])
        progress.report("contracting the circuit", len(sites), len(plan.order))
    sites[-1] = sites[-1] * carry.data
    return sites


def _gate_by_gate(program: Program) -> list[Site] | None:
    """The left-canonical MPS of all wires, or None unless gates join neighbours and the bonds stay small."""
    from quimb.tensor import MPS_computational_state

    crossings = Counter(tuple(sorted(step.wires)) for step in program.steps if len(step.wires) > 1)
    if any(wires[-1] - wires[0] > 1 or n > _MOST_CROSSINGS for wires, n in crossings.items()):
        return None
    mps, centre = MPS_computational_state("0" * program.n_wires, dtype="complex128"), {"cur_orthog": (0, 0)}
    for done, (wires, matrix) in enumerate(program.steps, 1):
        if len(wires) == 1:
            mps.gate_(matrix, wires, contract=True)
            continue
        mps.gate_with_auto_swap_(matrix, wires, info=centre, cutoff=_ROUNDING, cutoff_mode="abs")
        bond = mps.bond_size(*wires)
        if bond > _LARGEST_BOND:
            return None
        memory.require(96 * program.n_wires * bond**2, "the MPS of this circuit", "compare counts")
        progress.report("running the circuit", done, len(program.steps))
    mps.left_canonicalize_()
    mps.permute_arrays("lpr")
    first, *middle, last = mps.arrays
    return [first[None], *middle, last[..., None]]


def _by_light_cones(plan: _Plan) -> list[Site]:
    memory.require(
        plan.n_bytes,
        f"contracting this circuit of {len(plan.order)} qubits without truncation",
        "use fewer magnons or a shallower circuit, or compare counts",
    )
    return _contract(plan)


def _mirrored(sites: list[Site]) -> list[Site]:
    return [site.transpose(2, 1, 0) for site in reversed(sites)]


def _advance(environment: Matrix, site: Site, operator: Matrix = NAMED["I"]) -> Matrix:
    """Take a (bra, ket) environment one site to the right."""
    from cotengra import einsum

    return einsum("ab,aic,ij,bjd->cd", environment, site.conj(), operator, site, optimize="optimal")


def _environments(sites: list[Site]) -> list[Matrix]:
    """Entry j holds the first j sites."""
    return list(accumulate(sites, _advance, initial=np.ones((1, 1))))


def _rightwards(start: Matrix, sites: list[Site], ends: list[Matrix], operator: Matrix) -> list[complex]:
    """The operator on each of `sites` in turn, between `start` and the environment right of that site."""
    values = []
    for site, end in zip(sites, ends, strict=True):
        values.append((_advance(start, site, operator) * end).sum())
        start = _advance(start, site)
    return values


class QuimbRun:
    """The state that a program prepares."""

    def __init__(self, program: Program) -> None:
        n_sites = program.n_sites
        spare = range(n_sites, program.n_wires)
        plans = [_plan(program, [*order, *spare]) for order in (range(n_sites), reversed(range(n_sites)))]
        plan = min(plans, key=lambda plan: plan.n_bytes)
        sites = _gate_by_gate(program) if plan.n_bytes > _CHEAP_BYTES else None
        is_mirrored = sites is None and plan is not plans[0]
        sites = sites or _by_light_cones(plan)
        while len(sites) > n_sites:
            zero = sites.pop()[:, 0]
            sites[-1] = sites[-1] @ zero
        norm = float(np.linalg.norm(sites[-1]))  # The other sites are isometries.
        require_unit_norm(norm, program)
        sites[-1] = sites[-1] / norm
        self._sites = _mirrored(sites) if is_mirrored else sites

    def fidelities(self, state: Reference) -> tuple[float, float]:
        """|⟨state|circuit⟩|², and the same with the circuit's qubits in reverse order."""
        from quimb.tensor import MatrixProductState

        reference = state.to_quimb(symmetric=False)

        def fidelity(sites: list[Site]) -> float:
            ket = MatrixProductState([sites[0][0], *sites[1:-1], sites[-1][..., 0]], shape="lpr")
            return float(abs((reference.H & ket) ^ slice(0, len(sites))) ** 2)

        return fidelity(self._sites), fidelity(_mirrored(self._sites))

    def correlation(self, first: Matrix, second: Matrix, site: int) -> NDArray[Any]:
        """⟨A_site B_j⟩ for every j, by one sweep to either side of `site`."""
        sites, mirrored = self._sites, _mirrored(self._sites)
        left, right = _environments(sites), _environments(mirrored)
        image = len(sites) - 1 - site
        after = _rightwards(
            _advance(left[site], sites[site], first), sites[site + 1 :], right[:image][::-1], second
        )
        before = _rightwards(
            _advance(right[image], mirrored[image], first), mirrored[image + 1 :], left[:site][::-1], second
        )
        on_site = (_advance(left[site], sites[site], first @ second) * right[image]).sum()
        return np.array([*reversed(before), on_site, *after])
