"""Coordinates for roots that form strings.

Neighbours in a string have an amplitude s_ab = 1 + x_a x_b − 2Δ x_b that is exponentially small in N. Such a
pair is a *link*. One root of each string, its head, is held as x, and each other as the s of the link that
leads to it. In the logarithms of these coordinates the Bethe equations are nearly linear, and nothing
cancels.
"""

from dataclasses import dataclass

import numpy as np
from flint import acb

from ..model import extended
from ..model.extended import Balls

# log₂ of the largest s_ab, against its own terms, s_ba and x_a − x_b, that makes a link.
_LINKED = -1.7


@dataclass(frozen=True)
class Link:
    """The amplitude s_ab, of whose two roots `child` is the one that follows from the other."""

    a: int
    b: int
    child: int

    @property
    def parent(self) -> int:
        """The root that is nearer to the head."""
        return self.a + self.b - self.child


def amplitudes(delta: float, x: Balls) -> Balls:
    """The table s[a, b] at the working precision, with 1 on the diagonal."""
    table = np.outer(x - 2 * acb(delta), x) + 1
    np.fill_diagonal(table, acb(1))
    return table


def sizes(values: Balls) -> np.ndarray:
    """log₂ of each magnitude."""
    return np.array([extended.log2_abs(value) for value in values.flat]).reshape(values.shape)


def term_sizes(delta: float, x: Balls) -> np.ndarray:
    """log₂ of the largest of the three terms of each s_ab, and 0 on the diagonal."""
    size = sizes(x)
    table = np.maximum(0, np.maximum(size, extended.log2_abs(2 * acb(delta)))[:, None] + size)
    np.fill_diagonal(table, 0)
    return table


def find_links(delta: float, x: Balls) -> list[Link]:
    """A forest of the smallest amplitudes. Each link comes after the one that leads to its parent."""
    if delta == 0:
        return []
    size = np.maximum(sizes(amplitudes(delta, x)), -1e18)
    smallness = np.maximum(size - term_sizes(delta, x), size - size.T)
    # At large |Δ| all outer members of strings pass those two tests, but only neighbours pass this one.
    gaps = np.maximum(sizes(x[:, None] - x), -1e18)
    smallness = np.maximum(smallness, size - gaps + np.log2(max(1, 2 * abs(delta) - 1)))
    string_of = np.arange(len(x))
    pairs = []
    for a, b in sorted(np.argwhere(smallness < _LINKED).tolist(), key=lambda pair: smallness[*pair]):
        if string_of[a] != string_of[b]:
            string_of[string_of == string_of[b]] = string_of[a]
            pairs.append((a, b))
    # The head is the root that moves most with the string's rapidity, so errors shrink along the links.
    speed = sizes(x + 1 / x - 2 * acb(delta))
    reached = [int(max(np.flatnonzero(string_of == s), key=speed.__getitem__)) for s in set(string_of)]
    links = []
    for parent in reached:
        for a, b in pairs:
            if parent in (a, b) and (child := a + b - parent) not in reached:
                reached.append(child)
                links.append(Link(a, b, child))
    return links


def head_of(root: int | None, links: list[Link]) -> int | None:
    """The head of the string that holds this root."""
    for link in reversed(links):
        if link.child == root:
            root = link.parent
    return root


def coordinates_of(delta: float, x: Balls, links: list[Link]) -> Balls:
    """x for each head, and for each other root the s of its link."""
    z = x.copy()
    for link in links:
        z[link.child] = (1 + (x[link.a] - 2 * acb(delta)) * x[link.b]).mid()
    return z


def roots_of(delta: float, z: Balls, links: list[Link]) -> Balls:
    """The x that have these coordinates."""
    x, shift = z.copy(), 2 * acb(delta)
    for link in links:
        rest, known = z[link.child] - 1, x[link.parent]
        x[link.child] = (rest / (known - shift) if link.child == link.b else shift + rest / known).mid()
    return x


def root_slopes(x: Balls, z: Balls, links: list[Link]) -> Balls:
    """∂ ln x_a / ∂ ln z_c, from ds_ab = x_a x_b d ln x_a + (s_ab − 1) d ln x_b."""
    slopes = np.full((len(x), len(x)), acb(0))
    np.fill_diagonal(slopes, acb(1))
    for link in links:
        s = z[link.child]
        weights = {link.a: x[link.a] * x[link.b], link.b: s - 1}
        row = slopes[link.child] * s - slopes[link.parent] * weights[link.parent]
        slopes[link.child] = row / weights[link.child]
    return slopes


def subtree_sums(values: Balls, links: list[Link]) -> Balls:
    """For each root, the sum of the values (or rows) of itself and of all the roots that follow from it."""
    sums = values.copy()
    for link in reversed(links):
        sums[link.parent] = sums[link.parent] + sums[link.child]
    return sums
