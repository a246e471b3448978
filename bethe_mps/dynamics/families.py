"""Families of states with the same numbers of strings of each kind, and the moves among their labels.

A state is a row of labels 2I, grouped by kind and increasing within each. Nothing here needs to be exact:
labels that give no state, or a state already met, are found out when they are solved.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..solver.phases import Floats
from ..solver.ring.deviations import Ring
from ..solver.ring.takahashi import Integers, Kinds, label_limits

Content = tuple[int, ...]
Labels = NDArray[np.int32]


def related(kinds: Kinds, content: Content) -> Iterator[Content]:
    """The contents in which one real root has changed its line, or has joined another string."""
    unit, counts = np.eye(len(content), dtype=int), np.array(content)
    for single, new in product(np.flatnonzero(kinds.lengths == 1), range(len(content))):
        partners = unit[kinds.lengths == kinds.lengths[new] - 1] if kinds.lengths[new] > 1 else [0]
        for partner in partners:
            if new != single and (counts - unit[single] - partner).min() >= 0:
                yield tuple((counts - unit[single] - partner + unit[new]).tolist())


class Family:
    """`is_finite` leaves out the roots at infinity of a ring with the symmetry SU(2)."""

    def __init__(self, ring: Ring, kinds: Kinds, content: Content, *, is_finite: bool) -> None:
        self.content, self._kinds = content, kinds
        counts = np.array(content)
        self.kind: Integers = np.repeat(np.arange(len(content)), counts)
        ends, parities = label_limits(kinds, ring.n_sites, counts)
        self._ends, self._middles = ends, kinds.lengths * ring.twist / np.pi
        if is_finite:
            reach = ends - 2 * kinds.lengths
        elif kinds.g > 0:
            reach = abs(ends)
        else:
            # The labels of a line that closes on itself shift with the total momentum.
            reach = ends + 2 * (kinds.g < 0)
        self._low = 2 * np.ceil((self._middles - reach - parities) / 2 - 1e-6).astype(int) + parities
        self._high = 2 * np.floor((self._middles + reach - parities) / 2 + 1e-6).astype(int) + parities
        places = np.maximum(0, (self._high - self._low) // 2 + 1)
        #: How many rows of labels there are.
        self.size = math.prod(map(math.comb, places.tolist(), content))
        self._starts = np.cumsum(counts) - counts
        #: The columns that reverse each kind.
        self.reversal = (2 * self._starts + counts - 1)[self.kind] - np.arange(len(self.kind))
        #: The rows that have been tried, as bytes.
        self.tried: set[bytes] = set()
        #: The weight of the last state from which related families were seeded at once.
        self.record = 0.0

    def targets(self, labels: Labels) -> Floats:
        """2π I − nφ."""
        return np.pi * (labels - self._middles[self.kind]).astype(float)

    def sides(self, labels: Labels) -> Integers:
        """±1 for each string that lies at ±∞, and 0 for the others."""
        offsets = labels - self._middles[self.kind]
        is_infinite = (abs(abs(offsets) - abs(self._ends[self.kind])) < 1e-9) & (self._kinds.g > 0)
        is_infinite &= self._kinds.lengths[self.kind] > 1
        return np.sign(offsets * is_infinite).astype(np.int64)

    def mirrored(self, labels: Labels) -> Labels:
        """The labels of the reflected states, on a ring whose twist is 0 or π."""
        return (np.rint(2 * self._middles[self.kind]) - labels[:, self.reversal]).astype(np.int32)

    def steps(self, labels: Labels) -> tuple[Labels, Integers]:
        """Every row that has one label moved to the free place beside it, and the row that it came from.

        The whole sea may also shift by one place. That umklapp takes a hole from one end to the other, past
        the light states in between.
        """
        is_last = np.diff(self.kind, append=-1) != 0
        above = np.where(is_last, self._high[self.kind] + 2, np.roll(labels, -1, axis=1))
        below = np.where(np.roll(is_last, 1), self._low[self.kind] - 2, np.roll(labels, 1, axis=1))
        is_down, rows, columns = np.nonzero([above - labels > 2, labels - below > 2])
        moved = labels[rows]
        moved[np.arange(len(rows)), columns] += 2 - 4 * is_down
        found, in_sea = [(moved, rows)], self.kind == 0
        for shift in (-2, 2) if self.content[0] > 2 else ():
            shifted = labels + (shift * in_sea).astype(np.int32)
            sea = shifted[:, in_sea]
            fits = np.flatnonzero((sea[:, 0] >= self._low[0]) & (sea[:, -1] <= self._high[0]))
            found.append((shifted[fits], fits))
        moved, rows = map(np.concatenate, zip(*found, strict=True))
        return moved, rows

    def is_possible(self, labels: Labels) -> NDArray[np.bool_]:
        """False for a marginal string within its line, and for a root that is repeated a whole turn on."""
        if self._kinds.g < 0:
            turns = 2 * (self._ends - 2 * self._kinds.lengths + 1)[self.kind]
            return np.all(abs(labels - labels[:, self.reversal]) < np.maximum(1, turns), axis=1)
        is_inside = (self._low[self.kind] < labels) & (labels < self._high[self.kind])
        return ~(is_inside & self._kinds.is_marginal[self.kind]).any(axis=1)

    def seeds(self, kind: Integers, labels: Labels) -> Labels:
        """Rows that resemble a state of another family, whose strings have these kinds and labels."""
        options = [self._resembling(t, labels[kind == t].tolist()) for t in range(len(self.content))]
        rows = [[label for part in parts for label in part] for parts in product(*options)]
        return np.array(rows, dtype=np.int32).reshape(len(rows), len(self.kind))

    def _resembling(self, t: int, old: list[int]) -> list[tuple[int, ...]]:
        low, high, count = int(self._low[t]), int(self._high[t]), self.content[t]
        if (surplus := len(old) - count) >= 0:
            halves = [old[:cut] + old[cut + surplus :] for cut in (0, count // 2, count)]
            rows = [*halves, old[surplus // 2 : surplus // 2 + count]]
        elif len(old) > 2:
            rows = [old + [end] * -surplus for end in (old[0] - 2, old[-1] + 2)]
        else:
            rows = [old + [round(place)] * -surplus for place in np.linspace(low, high, 5)]
        found, spaced = dict[tuple[int, ...], None](), 2 * np.arange(count)
        # A whole sea may shift by one place, which is an umklapp.
        for row, shift in product(map(np.sort, rows), (-2, -1, 0, 1, 2) if count > 2 else (0,)):
            shifted = row + shift
            placed = np.maximum.accumulate(shifted - np.sign(shift or 1) * ((shifted - low) % 2) - spaced)
            found[tuple((placed.clip(low, high - 2 * count + 2) + spaced).astype(int).tolist())] = None
        return list(found)

    def guesses(self, labels: Labels) -> Floats:
        """Rough centres, for rows that have no solved neighbour."""
        ends = self._ends[self.kind]
        end = 2 * math.atan2(1, math.sqrt(max(0.0, self._kinds.g)))
        parts = (labels - self._middles[self.kind]) / (ends + np.copysign(2, ends))
        return end * (0.9 * parts).clip(-0.95, 0.95)
