"""The search: add gates until the goal is met, remove those that pay least, and repeat."""

import math
from dataclasses import replace

import numpy as np

from ..sequences import Array
from .descent import MOST_GATES, Budget, Fit, damped_inverse, fitted, stiffness
from .moves import layered, thickened, thinned
from .plan import Plan, Reals
from .starts import brick_wall, determinant_plan
from .vectors import Overlap

# The CNOT depth for each qubit beyond which a layer counts as one more CNOT.
_DEPTH = 4


def price(plan: Plan) -> int:
    """What the search minimises."""
    return plan.cnots + 2 * max(0, plan.cnot_depth - _DEPTH * plan.n_qubits)


class Search:
    """For the cheapest plan whose loss is at most `goal`."""

    def __init__(self, overlap: Overlap, goal: float, budget: Budget, rng: np.random.Generator) -> None:
        self.overlap, self.goal, self._budget, self._rng = overlap, goal, budget, rng
        #: The cheapest fit that meets the goal, or else the closest.
        self.best: Fit | None = None
        #: Each plan that has been the cheapest to meet the goal.
        self.records: list[Plan] = []

    def _rank(self, fit: Fit) -> tuple[float, float]:
        return price(fit.plan) if fit.loss <= self.goal else math.inf, fit.loss

    def _worth(self, fit: Fit) -> float:
        """The price, less the CNOTs that the loss below the goal should buy."""
        if fit.loss > self.goal:
            return math.inf
        return price(fit.plan) * (1 + 0.2 * math.log(max(fit.loss / self.goal, 0.8)))

    def loss(self, plan: Plan) -> float:
        """The loss of a plan as it stands, or infinity if that would take too long."""
        if not self._budget.affords(seconds := self.overlap.seconds(plan)):
            return math.inf
        self._budget.spend(seconds)
        return -2 * math.log(abs(self.overlap.bound(plan)(plan.entries)[0]))

    def fit(self, plan: Plan, inverse: Reals | None = None) -> Fit:
        """Fit a plan, with as much patience as the budget can afford for one of many fits."""
        affordable = self._budget.total / (40 * self.overlap.seconds(plan))
        patience = min(max(affordable, 150), 600)
        return self.noted(
            fitted(self.overlap, plan, inverse, self._budget, goal=self.goal, patience=patience)
        )

    def noted(self, fit: Fit) -> Fit:
        """Keep a fit if it is the best so far."""
        if self.best is None or self._rank(fit) < self._rank(self.best):
            if fit.loss <= self.goal:
                self.records.append(fit.plan)
            self.best = fit
        return fit

    def _with_more(self, fit: Fit, count: int) -> Fit:
        if not self._budget.affords(self.overlap.seconds(fit.plan)):
            return fit
        plan, inverse, seconds = thickened(self.overlap, fit, count, self._rng)
        self._budget.spend(seconds + 1e-3)
        return self.fit(plan, inverse)

    def grown(self, fit: Fit) -> Fit:
        """Add gates until the goal is met, or they have long ceased to help."""
        n_stalls = 0
        while self.goal < fit.loss < math.inf and n_stalls < 8 and not self._budget.is_spent:
            share = min(0.2, 0.15 * math.log(fit.loss / self.goal))
            count = 2 + n_stalls + int(share * len(fit.plan.bonds))
            if len(fit.plan.bonds) + count > MOST_GATES:
                break
            trial = self._with_more(fit, count)
            n_stalls = 0 if trial.loss < 0.99 * fit.loss else n_stalls + 1
            fit = trial if trial.loss < fit.loss else fit
        return fit

    def pruned(self, fit: Fit, n_tries: int = 3) -> Fit:
        """Remove gates while the goal is still met, until `n_tries` removals in a row have failed."""
        barred: set[int] = set()
        boldness, priced = 0.6, None
        while (
            fit.loss <= self.goal
            and len(barred) < n_tries + 12 * (1 - fit.loss / self.goal)
            and not self._budget.is_spent
        ):
            if priced is not fit:
                damping = 0.03 * fit.loss * stiffness(fit.plan)
                inverse = damped_inverse(self.overlap, fit.plan, damping, self._budget)
                priced = fit = fit if inverse is None else replace(fit, inverse=inverse)
            if (move := thinned(fit, boldness * (self.goal - fit.loss), barred)) is None:
                break
            plan, inverse, removals = move
            self._budget.spend(len(removals) * (5e-4 + 5e-9 * inverse.size))
            if (trial := self.fit(plan, inverse)).loss <= self.goal:
                fit, barred = trial, set()
            elif len(removals) > 1:
                boldness = boldness / 3 if boldness > 0.05 else -math.inf
            else:
                barred.update(removals)
        return fit

    def improved(self, fit: Fit, n_rounds: int) -> Fit:
        """Add a few gates and prune again, until `n_rounds` in a row have saved nothing."""
        if len(fit.plan.bonds) > MOST_GATES:
            return fit
        best, n_idle = fit, 0
        while fit.loss <= self.goal and n_idle < n_rounds and not self._budget.is_spent:
            count = int(self._rng.integers(2, 5 + len(fit.plan.bonds) // 8))
            trial = self.pruned(self._with_more(fit, count))
            if self._worth(trial) < self._worth(fit) + self._rng.exponential(0.004 * fit.plan.cnots):
                fit = trial
            n_idle = 0 if self._rank(fit)[0] < self._rank(best)[0] else n_idle + 1
            best = min(best, fit, key=self._rank)
        return best

    def from_determinant(self, orbitals: Array) -> Fit:
        """The fewest matchgates that lose no more on each site than the goal allows, after a fit."""
        error = 4 * self.goal / len(orbitals)
        while True:
            fit = self.fit(determinant_plan(orbitals, error))
            self._budget.spend(5e-5 * len(fit.plan.bonds))
            # The first plan to meet the goal takes no fit, and is worth overrunning the budget for.
            if fit.loss <= self.goal or fit.loss == math.inf or error < 1e-16:
                return fit
            error /= 2

    def interacting(self, fit: Fit) -> Fit:
        """The fit with a small φ on every gate."""
        angles = fit.plan.angles + self._rng.normal(scale=0.05, size=fit.plan.angles.shape)
        return self.fit(replace(fit.plan, angles=angles, interacts=np.ones(len(angles), dtype=bool)))

    def from_layers(self, densities: Reals) -> Fit:
        """A brick wall that is fitted after each layer, since thin ones are quick to contract."""
        wall = brick_wall(densities, 3, self.overlap.interacts, self._rng)
        fit, parity = self.fit(wall), 1
        while 1.3 * self.goal < fit.loss < math.inf and not self._budget.is_spent:
            trial = self.fit(*layered(fit, parity, self._rng))
            if not trial.loss < 0.9 * fit.loss:
                break
            fit, parity = trial, 1 - parity
        return self.grown(fit)

    def from_bricks(self, densities: Reals) -> Fit:
        """A brick wall in which each magnon can reach its neighbours' places, grown to meet the goal."""
        n_magnons = densities.sum()
        spacing = len(densities) / min(n_magnons, len(densities) - n_magnons)
        n_layers = round(spacing) + int(self._rng.integers(3, 7))
        n_layers = min(n_layers, 1 + 2 * MOST_GATES // len(densities))
        return self.grown(self.fit(brick_wall(densities, n_layers, self.overlap.interacts, self._rng)))
