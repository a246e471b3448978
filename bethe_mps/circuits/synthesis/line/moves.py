"""Changes to the gates of a fitted plan. Each gives a plan and an inverse Hessian for the next fit."""

import math
from dataclasses import replace

import numpy as np

from .descent import Fit, loss_and_slopes, stiffness
from .plan import Integers, Plan, Reals
from .vectors import Overlap


def _carried(inverse: Reals, old: Plan, new: Plan, origins: Integers) -> Reals:
    """The inverse Hessian for a plan whose gates were these of the old one, or −1 if they are new."""
    places = np.full((len(old.bonds) + 1, 3), -1)
    places.ravel()[old.free] = np.arange(len(old.free))
    sources = places[origins].ravel()[new.free]
    fresh = np.flatnonzero(sources < 0)
    result = inverse[sources][:, sources] if len(inverse) else np.zeros((len(sources), len(sources)))
    result[fresh], result[:, fresh] = 0, 0
    result[fresh, fresh] = 1 / stiffness(new)
    return result


def _prices(point: Reals, inverse: Reals, places: Integers) -> Reals:
    """What the loss would rise by after a refit: in row 0 without each gate, and in row 1 without its φ."""
    is_free = places >= 0
    blocks = inverse[places[:, :, None], places[:, None, :]] * (is_free[:, :, None] & is_free[:, None, :])
    blocks += 1e-9 * np.eye(3)
    values = point[places] * is_free
    whole = (values * np.linalg.solve(blocks, values[..., None])[..., 0]).sum(axis=1)
    return np.abs([whole, values[:, 2] ** 2 / blocks[:, 2, 2]]) / 2


def thinned(fit: Fit, allowance: float, barred: set[int]) -> tuple[Plan, Reals, list[int]] | None:
    """Without the gates and φs that pay least for their CNOTs: one, and more within a rise of `allowance`.

    The other angles move to make up for them, as in Hassibi and Stork's optimal brain surgeon. The result
    includes the numbers of the removals, which a later call can have `barred`.
    """
    plan, n_gates = fit.plan, len(fit.plan.bonds)
    if fit.inverse is None:
        return None
    inverse, point = fit.inverse.copy(), plan.angles.ravel()[plan.free]
    places = np.full((n_gates, 3), -1)
    places.ravel()[plan.free] = np.arange(len(point))
    savings = np.array([np.maximum(plan.costs, 0.5), plan.costs == 3])
    savings.ravel()[list(barred)] = 0
    removals: list[int] = []
    while savings.any() and len(removals) <= n_gates // 8:
        prices = _prices(point, inverse, places)
        choice = int(np.argmin(np.where(savings > 0, prices / np.maximum(savings, 0.5), math.inf)))
        allowance -= prices.ravel()[choice]
        if removals and allowance < 0:
            break
        removals.append(choice)
        is_phase, gate = divmod(choice, n_gates)
        gone = places[gate, 2 * is_phase :]
        gone = gone[gone >= 0]
        gains = np.linalg.solve(inverse[np.ix_(gone, gone)] + 1e-9 * np.eye(len(gone)), inverse[gone])
        point -= point[gone] @ gains
        inverse -= inverse[:, gone] @ gains
        places[gate, 2 * is_phase :], savings[1, gate] = -1, 0
        savings[0, gate] = 2 * is_phase * (savings[0, gate] > 0)
    if not removals:
        return None
    angles = np.where(places >= 0, point[places], 0.0)
    kept = np.flatnonzero(places[:, 0] >= 0)
    result = replace(plan, angles=angles, interacts=places[:, 2] >= 0).taken(kept)
    return result, _carried(inverse, plan, result, kept), removals


def _openings(plan: Plan) -> list[tuple[int, int]]:
    """Each (position, bond) at which a new gate would not merge with one that is there."""
    openings = []
    waiting: dict[int, int] = {}
    last = [-1] * plan.n_qubits
    for position, bond in enumerate(plan.bonds.tolist()):
        waiting.pop(bond, None)
        for side in (bond - 1, bond + 1):
            if 0 <= side < plan.n_qubits - 1:
                if side in waiting:
                    openings.append((waiting[side], side))
                waiting[side] = position + 1
        last[bond] = last[bond + 1] = position
    idle = [(0, bond) for bond in range(plan.n_qubits - 1) if last[bond] == last[bond + 1] == -1]
    return openings + [(position, bond) for bond, position in waiting.items()] + idle


def _with_gates(plan: Plan, openings: list[tuple[int, int]], interacts: bool) -> tuple[Plan, Integers]:
    """With identities at the openings, and where each gate came from."""
    positions, bonds = np.array(sorted(openings), dtype=np.int64).reshape(-1, 2).T
    wider = replace(
        plan,
        bonds=np.insert(plan.bonds, positions, bonds),
        angles=np.insert(plan.angles, positions, 0, axis=0),
        interacts=np.insert(plan.interacts, positions, interacts),
    )
    return wider, np.insert(np.arange(len(plan.bonds)), positions, -1)


def thickened(
    overlap: Overlap, fit: Fit, count: int, rng: np.random.Generator
) -> tuple[Plan, Reals | None, float]:
    """With `count` more gates or φs, drawn from those of the steepest slope, and the seconds that took."""
    plan, openings = fit.plan, _openings(fit.plan)
    tried = sorted(openings[k] for k in rng.permutation(len(openings))[: 4 * count + 8])
    ceiling = 2.5 * overlap.seconds(plan) + 1e-3
    while (seconds := overlap.seconds((probe := _with_gates(plan, tried, True))[0])) > ceiling and tried:
        tried.pop(rng.integers(len(tried)))
    wide, origins = probe
    # A real state is a saddle at which every φ has no slope, so the slopes are taken a little way off.
    shaken = wide.angles + rng.normal(size=wide.angles.shape) * 0.002 * [1, 1, overlap.interacts]
    slopes = loss_and_slopes(overlap.bound(wide), shaken, plan.density)[1] ** 2 * [1, 1, overlap.interacts]
    lacking = np.flatnonzero(~plan.interacts & (plan.costs == 2) & overlap.interacts)
    scores = np.concatenate([slopes[origins < 0].sum(axis=1) / 3, slopes[origins >= 0][lacking, 2]])
    chosen = np.argsort(-scores * rng.lognormal(sigma=1.5, size=len(scores)))[:count]
    interacts = plan.interacts.copy()
    interacts[lacking[chosen[chosen >= len(tried)] - len(tried)]] = True
    gates = [tried[k] for k in chosen if k < len(tried)]
    result, origins = _with_gates(replace(plan, interacts=interacts), gates, overlap.interacts)
    is_new = np.outer(origins < 0, [True, True, overlap.interacts])
    is_new[origins >= 0, 2] = interacts & ~plan.interacts
    result.angles[is_new] = rng.normal(scale=0.05, size=is_new.sum())
    return result, None if fit.inverse is None else _carried(fit.inverse, plan, result, origins), seconds


def layered(fit: Fit, parity: int, rng: np.random.Generator) -> tuple[Plan, Reals | None]:
    """With weak interacting gates at the end, on the even or on the odd bonds."""
    plan = fit.plan
    layer = [(len(plan.bonds), bond) for bond in range(parity, plan.n_qubits - 1, 2)]
    result, origins = _with_gates(plan, layer, True)
    result.angles[origins < 0] = rng.normal(scale=0.05, size=(len(layer), 3))
    return result, None if fit.inverse is None else _carried(fit.inverse, plan, result, origins)
