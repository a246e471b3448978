"""Environments, and the moves that carry them along the chain.

┌──── ket ────          An environment E[ket, bra] is the double layer on one side of a bond. Its charge
E      │                is the ket's sector less the bra's. A move takes it across one site with a
│      O                one-site operator between the layers. A set of named environments and a list of
└──── bra* ───          moves make a matrix product operator, and so any observable.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.operators import NAMED, Matrix
from ..runtime import progress

Values = NDArray[np.complex128]
Charges = dict[Hashable, int]

RIGHTWARDS, LEFTWARDS = 1, -1


class Move(NamedTuple):
    """Add the environment `source`, carried across a site with `operator`, to the environment `target`.

    The operator changes the number of magnons by a definite amount. With `measured`, a scan also closes the
    move at every site, with the operator's first entry taken as zero and its other one as 1. Such a move
    needs no target.
    """

    source: Hashable
    target: Hashable | None
    operator: Matrix
    measured: bool = False

    @property
    def bits(self) -> tuple[int, int]:
        """The spins of the ket and the bra in the entry of the operator that holds a magnon."""
        return (1, 0) if self.operator[0, 1] else (0, 1) if self.operator[1, 0] else (1, 1)

    def charge_after(self, charge: int, direction: int) -> int:
        """The charge that an environment has after this move."""
        ket, bra = self.bits
        return charge - direction * (ket - bra)


#: The name of the environment that an edge of the chain starts with.
PLAIN = ()
IDENTITY = (Move(PLAIN, PLAIN, NAMED["I"]),)


@dataclass(frozen=True)
class Environments:
    """Named environments on one bond.

    `data` has an item for each name, in a form that its `Transfer` chooses.
    """

    bond: int
    direction: int
    charges: Charges
    data: Any
    is_hermitian: bool


class Transfer(ABC):
    """The double layer of a ket and a bra.

    Attributes
    ----------
    environment_bytes
        The size of one environment.
    landmarks
        Plain environments from the right end that are already known.
    """

    n_sites: int
    environment_bytes: int
    landmarks: Sequence[Environments] = ()

    @abstractmethod
    def edge(self, direction: int) -> Environments:
        """The environment at the end of the chain from which `direction` leads inwards."""

    @abstractmethod
    def close(self, first: Environments, second: Environments) -> Values:
        """The table of the full contractions of the environments on the two sides of a bond."""

    @abstractmethod
    def trail(self, opposite: Environments, stop: int, capacity: int, spent: Any = None) -> Any:
        """The plain environment on every bond from its own up to `stop`, in the form that `_repeat` takes.

        It has room for `capacity` environments, and may take over the memory of such a trail, `spent`.
        """

    @abstractmethod
    def _repeat(
        self, start: Environments, stop: int, moves: Sequence[Move], charges: Charges, trail: Any
    ) -> tuple[Environments, Values]:
        """Make the same moves on each site up to bond `stop`: the result, and values[site, move] along a
        trail.
        """

    def measure(
        self, start: Environments, stop: int, moves: Sequence[Move], trail: Any
    ) -> tuple[Environments, Values]:
        """As `carry`, and also values[site, move], in the order of travel, closed with the environments of
        `trail`.
        """
        values = np.zeros((0 if trail is None else abs(stop - start.bond), len(moves)), dtype=complex)
        current = start
        while current.bond != stop:
            live = [index for index, move in enumerate(moves) if move.source in current.charges]
            charges = {
                move.target: move.charge_after(current.charges[move.source], start.direction)
                for move in (moves[index] for index in live)
                if move.target is not None
            }
            # Sites are taken singly until the set of environments stops changing.
            settled = list(charges.items()) == list(current.charges.items())
            done, end = abs(current.bond - start.bond), stop if settled else current.bond + start.direction
            current, found = self._repeat(current, end, [moves[index] for index in live], charges, trail)
            if trail is not None:
                values[done : done + len(found), live] = found
        return current, values

    def carry(self, start: Environments, stop: int, moves: Sequence[Move] = IDENTITY) -> Environments:
        """The environments on bond `stop`, after the same moves on each site. `start` is left as it is."""
        return self.measure(start, stop, moves, None)[0]

    def plain(self, direction: int, bond: int, known: Environments | None = None) -> Environments:
        """The environment with no operator in it, from one end up to `bond`. `known` is one on the way."""
        starts = [mark for mark in self.landmarks if mark.direction == direction and mark.bond >= bond]
        starts += [] if known is None else [known]
        nearest = min(starts, key=lambda start: abs(start.bond - bond)) if starts else self.edge(direction)
        progress.advance(abs(nearest.bond - (known.bond if known else self.n_sites * (direction < 0))))
        return self.carry(nearest, bond)


def crossed_sites(start: Environments, stop: int) -> range:
    """The sites between an environment and bond `stop`, in the order of travel."""
    return range(start.bond, stop) if start.direction == RIGHTWARDS else range(start.bond - 1, stop - 1, -1)
