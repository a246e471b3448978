"""Single arrays, between NumPy and symmray.

The leg of a spin has the charges 0 and 1, which are also its indices. symmray removes a charge from a leg
when no block has it, so a leg's own size and order cannot be trusted to be those of the dense array.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import symmray as sr

from ...errors import InputError
from ..quimb_mps import Bond, slices

SPIN: Bond = {0: 1, 1: 1}
#: An entry of an operator counts as rounding error if it is this much smaller than the largest one.
ROUNDING = 1e-13


def has_blocks(array: Any) -> bool:
    """Whether this is one of symmray's arrays of blocks."""
    return isinstance(array, sr.AbelianArray)


def conserves_magnons(array: Any) -> bool:
    """Whether an array has U(1) blocks that all obey its charge. symmray's constructor does not check."""
    return has_blocks(array) and str(array.symmetry) == "U1" and all(map(array.is_valid_sector, array.blocks))


def is_spin(leg: Bond) -> bool:
    """Whether a leg is that of a spin, perhaps with a charge removed."""
    return leg.items() <= SPIN.items()


def dense(array: Any, legs: Sequence[Bond]) -> np.ndarray:
    """The blocks as one array, whose legs hold the sectors of `legs` in turn."""
    dtype = np.result_type(*array.blocks.values()) if array.blocks else complex
    result = np.zeros([sum(leg.values()) for leg in legs], dtype=dtype)
    places = [slices(leg) for leg in legs]
    for sector, block in array.blocks.items():
        result[tuple(place[charge] for place, charge in zip(places, sector, strict=True))] = block
    return result


def reversed_legs(array: Any) -> Any:
    """The same numbers, with the direction of every leg reversed."""
    return array.copy_with(indices=tuple(index.conj() for index in array.indices), charge=-array.charge)


def from_blocks(blocks: Mapping[tuple[int, ...], np.ndarray], duals: Sequence[bool], spins: range) -> Any:
    """The array of some blocks of one total charge. The legs in `spins` get both of their charges."""
    array = sr.U1Array.from_blocks(dict(blocks), duals)
    indices = [
        sr.BlockIndex(SPIN, dual=index.dual) if axis in spins else index
        for axis, index in enumerate(array.indices)
    ]
    return array.modify(indices=tuple(indices))


def plain_operator(operator: Any) -> Any:
    """A symmray operator on spins as a NumPy array. Any other operator is returned as it is."""
    if not has_blocks(operator):
        return operator
    if not operator.blocks:
        raise InputError(
            "the symmray operator has no blocks, as happens when X or Y is forced into a U1Array of charge "
            "0: pass the operator as a NumPy array"
        )
    while fused := [axis for axis, index in enumerate(operator.indices) if index.subinfo]:
        operator = operator.unfuse(fused[0])
    if not all(is_spin(index.chargemap) for index in operator.indices):
        raise InputError(
            "each leg of a symmray operator must be one spin, with the charges 0 (up) and 1 (down): "
            "pass the operator as a NumPy array"
        )
    return dense(operator, [SPIN] * operator.ndim)


def block_operator(operator: Any, duals: Sequence[bool]) -> Any | None:
    """An operator in blocks, or None unless it changes the number of magnons by one definite amount.

    The result has the legs (outputs, inputs), and `duals` are the directions of the legs that it acts on.
    """
    if not isinstance(operator, np.ndarray | list | tuple):
        return None
    operator, shape = np.asarray(operator), (2,) * (2 * len(duals))
    if operator.size != math.prod(shape):
        raise InputError(
            f"an operator on {len(duals)} of the spins must have {math.prod(shape)} entries, "
            f"but this one has the shape {operator.shape}"
        )
    operator, sizes = operator.reshape(shape), np.abs(operator).reshape(shape)
    if not np.isfinite(sizes).all():
        raise InputError("the operator has an entry that is not finite")
    duals = [*duals, *(not dual for dual in duals)]
    charges = np.tensordot(np.where(duals, -1, 1), np.indices(shape), 1)
    present = set(charges[sizes > ROUNDING * sizes.max()].tolist()) or {0}
    if len(present) > 1:
        return None
    # Blocks of zeros stay, so that a projector removes no sector from the state.
    entries = operator.astype(np.result_type(operator, 1.0))
    blocks = {
        sector: entries[sector].reshape((1,) * len(shape))
        for sector in itertools.product((0, 1), repeat=len(shape))
        if charges[sector] in present
    }
    return from_blocks(blocks, duals, range(len(shape)))


def parts_by_charge(operator: Any) -> dict[int, np.ndarray]:
    """The parts of an operator on one spin that are not zero, by the number of magnons that each adds."""
    if np.shape(operator) != (2, 2):
        raise InputError(f"an operator on one spin must have the shape (2, 2), not {np.shape(operator)}")
    parts = {charge: np.diag(np.diagonal(operator, -charge), -charge) for charge in (-1, 0, 1)}
    return {charge: part for charge, part in parts.items() if part.any()}
