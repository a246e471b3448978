"""The fit of a plan's angles, and the account of the work that fits take.

The loss is −ln of the fidelity. The method is BFGS, whose inverse Hessian is carried from each plan to the
next and also prices the removal of gates. SciPy's takes cubic time for each step.
"""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ....runtime import progress
from .plan import Plan, Reals, angle_slopes, gate_entries
from .vectors import Evaluation, Overlap

#: The most gates whose inverse Hessian is held.
MOST_GATES = 1000
# A fit ends when this many steps gain too little.
_WINDOW = 12
_TASK, _TICKS = "circuit search", 1000


class Budget:
    """Work is counted in estimated seconds, so that a seed repeats its search. The clock is a backstop."""

    def __init__(self, seconds: float, deadline: float) -> None:
        self.total, self.spent, self._deadline = seconds, 0.0, deadline
        #: The work at which the present stage ends.
        self.limit = seconds
        self._tick = -1

    def spend(self, seconds: float) -> None:
        self.spent += seconds
        if (tick := int(_TICKS * min(self.spent / self.total, 0.999))) > self._tick:
            self._tick = tick
            progress.report(_TASK, tick, _TICKS)

    def allow(self, share: float) -> None:
        """Start a stage that may take a share of the work that is left."""
        self.limit = self.spent + share * (self.total - self.spent)

    def affords(self, seconds: float) -> bool:
        """Whether one evaluation of this length leaves time for others."""
        return seconds <= max(self.total / 8, 0.05)

    def finish(self) -> None:
        progress.report(_TASK, _TICKS, _TICKS)

    @property
    def is_spent(self) -> bool:
        return self.spent >= self.limit or time.monotonic() > self._deadline


@dataclass(frozen=True, eq=False)
class Fit:
    """A plan with its loss, and the inverse Hessian in its free angles if it has been fitted."""

    plan: Plan
    loss: float
    inverse: Reals | None = None


def stiffness(plan: Plan) -> float:
    """The usual second derivative of the loss in one angle."""
    return 4 * plan.density * (1 - plan.density)


def loss_and_slopes(evaluate: Evaluation, angles: Reals, density: float) -> tuple[float, Reals]:
    """The loss, and its gradient in all the angles."""
    entries = gate_entries(angles, density)
    overlap, slopes = evaluate(entries)
    return -2 * math.log(abs(overlap)), -2 * angle_slopes(angles, density, entries, slopes)


def damped_inverse(overlap: Overlap, plan: Plan, damping: float, budget: Budget) -> Reals | None:
    """The inverse of the Gauss–Newton Hessian plus `damping`, if the overlap offers it."""
    from scipy.linalg.lapack import dpotrf, dpotri

    metric, seconds = overlap.metric(plan)
    budget.spend(seconds)
    if metric is None:
        return None
    metric[np.diag_indices(len(metric))] += max(damping, 1e-8)
    return _symmetric(dpotri(dpotrf(metric)[0])[0])


def _symmetric(upper: Reals) -> Reals:
    return np.triu(upper) + np.triu(upper, 1).T


def fitted(
    overlap: Overlap, plan: Plan, inverse: Reals | None, budget: Budget, *, goal: float, patience: float
) -> Fit:
    """Descend until `patience` more steps at the present rate would not halve the loss, or reach the goal."""
    from scipy.linalg.blas import dsymv, dsyr2

    free, density, angles = plan.free, plan.density, plan.angles.copy()
    cost = overlap.seconds(plan)
    if not budget.affords(cost):
        budget.spend(1e-3)
        return Fit(plan, math.inf)
    evaluate = overlap.bound(plan)
    budget.spend(4e-4 + cost)
    loss, slopes = loss_and_slopes(evaluate, angles, density)
    if not 0 < len(plan.bonds) <= MOST_GATES:
        return Fit(plan, loss)
    if (fresh := damped_inverse(overlap, plan, 0.3 * min(loss, 1) * stiffness(plan), budget)) is not None:
        inverse = fresh
    matrix = np.array(np.eye(len(free)) / stiffness(plan) if inverse is None else inverse, order="F")
    point, slope, losses = angles.ravel()[free], slopes.ravel()[free], [loss]
    while not budget.is_spent and loss > 1e-3 * goal:
        step = dsymv(-1.0, matrix, slope)
        step /= max(1.0, math.sqrt(step @ step))
        for _ in range(12):
            angles.ravel()[free] = point + step
            trial, slopes = loss_and_slopes(evaluate, angles, density)
            budget.spend(cost + 2e-5 + 3e-10 * matrix.size)
            if trial < loss + 1e-4 * min(0.0, step @ slope) or budget.is_spent:
                break
            step *= 0.3
        if not trial < loss:
            break
        change = slopes.ravel()[free] - slope
        point, slope, loss = point + step, slope + change, trial
        if (curvature := step @ change) > 1e-18:
            image = dsymv(1 / curvature, matrix, change)
            partner = (1 + change @ image) / (2 * curvature) * step - image
            matrix = dsyr2(1.0, step, partner, a=matrix, overwrite_a=True)
        losses.append(loss)
        if len(losses) > _WINDOW:
            prospect = (losses[-1 - _WINDOW] - loss) * patience / _WINDOW
            if prospect < (loss / 2 if loss < goal else min(loss / 2, 4 * (loss - goal))):
                break
    angles.ravel()[free] = point
    return Fit(replace(plan, angles=angles), loss, _symmetric(matrix))
