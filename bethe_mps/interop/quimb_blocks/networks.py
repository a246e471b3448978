"""Whole networks: making the two ends of each bond agree, and giving up the blocks."""

import math
from typing import Any

import symmray as sr

from ...errors import InputError
from ...runtime import memory
from ..quimb_mps import Bond
from . import arrays


def in_blocks(network: Any) -> bool:
    """Whether a network holds blocks, judged by one of its tensors."""
    return any(arrays.has_blocks(tensor.data) for _, tensor in zip(range(1), network, strict=False))


def any_blocks(network: Any) -> bool:
    """Whether any tensor of a network holds blocks."""
    return any(arrays.has_blocks(tensor.data) for tensor in network)


def _legs(network: Any) -> dict[str, Bond]:
    """The sectors of each leg that either of its ends has. An open spin has both of its charges."""
    legs: dict[str, Bond] = {}
    for tensor in network:
        if arrays.has_blocks(tensor.data):
            for name, index in zip(tensor.inds, tensor.data.indices, strict=True):
                leg = legs.setdefault(name, {})
                if any(leg.setdefault(charge, size) != size for charge, size in index.chargemap.items()):
                    raise InputError(
                        "the blocks at the two ends of a bond have different sizes: "
                        "use to_quimb(symmetric=False) for this calculation"
                    )
    for name, leg in legs.items():
        ends = [network.tensor_map[tid] for tid in network.ind_map[name]]
        if arrays.is_spin(leg) and (
            len(ends) == 1 or any(not arrays.has_blocks(end.data) and end.ind_size(name) == 2 for end in ends)
        ):
            legs[name] = arrays.SPIN
    return {name: dict(sorted(leg.items())) or {0: 1} for name, leg in legs.items()}


def _replace(tensor: Any, data: Any, network: Any) -> None:
    """Give a tensor the same numbers in another form. It stays marked as an isometry unless a bond grew."""
    grew = any(
        old != new and len(network.ind_map[name]) > 1
        for name, old, new in zip(tensor.inds, tensor.shape, data.shape, strict=True)
    )
    tensor.modify(data=data, left_inds=None if grew else tensor.left_inds)


def restore_legs(network: Any) -> None:
    """Put back the charges that symmray removed, so that an index means what it does in the dense network."""
    legs = _legs(network)
    for tensor in network:
        if arrays.has_blocks(data := tensor.data):
            pairs = [(legs[name], index) for name, index in zip(tensor.inds, data.indices, strict=True)]
            if any(leg != index.chargemap for leg, index in pairs):
                indices = tuple(sr.BlockIndex(leg, dual=index.dual) for leg, index in pairs)
                _replace(tensor, data.copy_with(indices=indices), network)


def make_dense(network: Any) -> Any:
    """Replace the blocks of a network by NumPy arrays, in place. A refusal leaves it as it was."""
    legs = _legs(network)
    tensors = [tensor for tensor in network if arrays.has_blocks(tensor.data)]
    memory.require(
        sum(16 * math.prod(sum(legs[name].values()) for name in tensor.inds) for tensor in tensors),
        "this call cannot keep the U(1) blocks, and the dense form of the MPS",
        "compress the MPS first, or use only operators and states with a definite number of magnons",
    )
    for tensor in tensors:
        _replace(tensor, arrays.dense(tensor.data, [legs[name] for name in tensor.inds]), network)
    return network


def dense_copy(network: Any) -> Any:
    """A network or a tensor with NumPy arrays. It is the argument itself if that has no blocks."""
    if hasattr(network, "tensor_map"):
        return make_dense(network.copy()) if any_blocks(network) else network
    if not arrays.has_blocks(network.data):
        return network
    (tensor,) = make_dense(network.as_network(virtual=False))
    return tensor


def reversed_copy(network: Any) -> Any:
    """The same network with the direction of every leg reversed, as a bra's are against a ket's."""
    network = network.copy()
    for tensor in network:
        tensor.modify(data=arrays.reversed_legs(tensor.data), left_inds=tensor.left_inds)
    return network


def directions(network: Any) -> dict[str, bool]:
    """Whether each open leg of a network of blocks is dual."""
    result = {}
    for name in network.outer_inds():
        (tid,) = network.ind_map[name]
        tensor = network.tensor_map[tid]
        result[name] = tensor.data.indices[tensor.inds.index(name)].dual
    return result
