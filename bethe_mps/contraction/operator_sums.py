"""A sum of strings of operators, contracted as one matrix product operator.

Strings that start alike share an environment until they part, and each ends by adding itself to one
environment of finished terms. So a local Hamiltonian takes a handful of environments, however long the chain.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from ..model.operator_sums import Factor, Product, Sum, charges
from ..model.operators import NAMED, by_charge
from ..runtime import memory, progress
from .energy import DONE
from .transfer import LEFTWARDS, RIGHTWARDS, Environments, Move, Transfer

# A transfer holds this many copies of each environment as it carries them.
_COPIES = 5
# However much memory is free, a sum is split rather than exceed both of these.
_MODEST_BYTES, _MODEST_WIDTH = 10**9, 12


class _Tree:
    """The strings by their first operators. A node is a numbered prefix, and node 0 has no operator.

    Attributes
    ----------
    branches, ends
        For each site, the node to which a node and a factor lead, and the coefficient with which they finish.
    spans
        For each node, the site of its last operator and the last site on which anything follows it.
    wanted
        For each node, the least and the most magnons that it may have added, if they are to be made up.
    """

    def __init__(self, terms: Sum) -> None:
        self.branches: dict[int, dict[tuple[int, Factor], int]] = defaultdict(dict)
        self.ends: dict[int, dict[tuple[int, Factor], complex]] = defaultdict(dict)
        self.spans, self.wanted = [[-1, -1]], [(0, 0)]
        for product, weight in terms.items():
            self._add(product, weight)
        self.sites = sorted({*self.branches, *self.ends})

    def _add(self, product: Product, weight: complex) -> None:
        added = [charges(factor) for _, factor in product]
        node, least, most = 0, -sum(map(max, added)), -sum(map(min, added))
        low = high = 0
        for (site, factor), own in zip(product[:-1], added, strict=False):
            self.spans[node][1] = max(self.spans[node][1], site)
            least, most, low, high = least + max(own), most + min(own), low + min(own), high + max(own)
            reach = max(least, low), min(most, high)
            node = self.branches[site].setdefault((node, factor), len(self.spans))
            if node == len(self.spans):
                self.spans.append([site, site])
                self.wanted.append(reach)
            self.wanted[node] = min(self.wanted[node][0], reach[0]), max(self.wanted[node][1], reach[1])
        site, factor = product[-1]
        self.spans[node][1] = max(self.spans[node][1], site)
        self.ends[site][node, factor] = weight

    def counted_spans(self) -> Iterator[tuple[int, int, int]]:
        """Each node's span, and a bound on the number of its environments."""
        for (start, stop), (least, most) in zip(self.spans, self.wanted, strict=True):
            yield start, stop, most - least + 1

    @property
    def width(self) -> int:
        """The most environments on one bond."""
        changes: Counter[int] = Counter()
        for start, stop, count in self.counted_spans():
            changes[start] += count
            changes[stop] -= count
        return 1 + max(accumulate(changes[site] for site in sorted(changes)))

    def moves(self, site: int, current: Environments) -> list[Move]:
        """Those on a site that has an operator. An environment is named by its node and its added magnons."""
        live: dict[int, list[tuple[Hashable, int]]] = defaultdict(list)
        name: Any
        for name in current.charges:
            if name != DONE:
                node, added = name or (0, 0)
                live[node].append((name, added))
        going_on = [name for node in live if self.spans[node][1] > site for name, _ in live[node]]
        moves = [Move(name, name, NAMED["I"]) for name in going_on + [DONE] * (DONE in current.charges)]
        for (node, factor), onward in self.branches[site].items():
            least, most = self.wanted[onward]
            for charge, part in by_charge(np.reshape(factor, (2, 2))).items():
                allowed = (each for each in live[node] if least <= each[1] + charge <= most)
                moves += [Move(name, (onward, added + charge), part) for name, added in allowed]
        closing: dict[int, np.ndarray] = {}
        for (node, factor), weight in self.ends[site].items():
            closing[node] = closing.get(node, 0) + weight * np.reshape(factor, (2, 2))
        for node, operator in closing.items():
            parts = by_charge(operator)
            moves += [Move(name, DONE, parts[-added]) for name, added in live[node] if -added in parts]
        return moves


def work(terms: Sum) -> tuple[int, int]:
    """The steps of one environment across one site that a sum takes, and the sites that have operators."""
    tree = _Tree(terms)
    return sum((stop - start) * count for start, stop, count in tree.counted_spans()), len(tree.sites)


def _swept(transfer: Transfer, tree: _Tree) -> complex:
    with progress.task("sum of strings", transfer.n_sites):
        current = transfer.edge(RIGHTWARDS)
        for site in tree.sites:
            current = transfer.carry(
                current, site, [Move(name, name, NAMED["I"]) for name in current.charges]
            )
            if not (moves := tree.moves(site, current)):
                return 0j
            current = transfer.carry(current, site + 1, moves)
        return complex(transfer.close(current, transfer.plain(LEFTWARDS, current.bond)).sum())


def total(transfer: Transfer, terms: Sum) -> complex:
    """⟨Σ c Π O_j⟩ of a network with itself, unnormalised. No product may be empty.

    It takes one sweep, or several if so many strings overlap that their environments would not fit.
    """
    tree = _Tree(terms)
    each = _COPIES * transfer.environment_bytes
    room = min(max(_MODEST_BYTES, _MODEST_WIDTH * each), 3 * memory.available() // 4)
    if len(terms) == 1 or tree.width * each <= room:
        return _swept(transfer, tree)
    ordered = sorted(terms, key=lambda product: [site for site, _ in product])
    halves = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
    return sum((total(transfer, {product: terms[product] for product in half}) for half in halves), 0j)
