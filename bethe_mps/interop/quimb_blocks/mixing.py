"""Networks of blocks that accept dense gates and dense networks.

symmray contracts blocks only with blocks, and does not check that the two ends of a leg point in opposite
directions. So whatever joins a network is first brought to the same form as the network.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from quimb.tensor import (
    Tensor,
    TensorNetwork,
    TensorNetwork1D,
    TensorNetworkGen,
    rand_uuid,
    tensor_compress_bond,
    tensor_contract,
)

from ...runtime import memory
from . import arrays, networks, truncation
from .find_blocks import find_blocks
from .methods import adapted


def inherited(network: "Mixing") -> Any:
    """quimb's own methods, bound to one of our networks."""
    return super(Mixing, network)


def as_blocks(network: Any) -> Any | None:
    """The network if it has valid blocks, or else a copy in blocks if there is one."""
    if not networks.any_blocks(network):
        return find_blocks(network)
    if isinstance(network, Mixing):
        return network if all(arrays.has_blocks(tensor.data) for tensor in network) else None
    return network if all(arrays.conserves_magnons(tensor.data) for tensor in network) else None


def _facing(network: Any, other: Any) -> Any | None:
    """`other` in blocks whose legs can be joined to those of `network`, if it has such a form."""
    if (other := as_blocks(other)) is None:
        return None
    ours, theirs = networks.directions(network), networks.directions(other)
    clashes = {ours[name] == theirs[name] for name in ours.keys() & theirs.keys()}
    if len(clashes) > 1:
        return None
    return networks.reversed_copy(other) if True in clashes else other


def matched(network: Any, other: Any) -> tuple[Any, Any]:
    """Two networks or tensors, both in blocks or both dense. One that had to change is a copy."""
    if isinstance(network, Tensor):
        first, second = matched(TensorNetwork([network], virtual=True), other)
        return first.tensors[0], second
    if isinstance(other, Tensor):
        first, second = matched(network, TensorNetwork([other], virtual=True))
        return first, second.tensors[0]
    if not isinstance(other, TensorNetwork) or not network.num_tensors or not other.num_tensors:
        return network, other
    if networks.any_blocks(network) or networks.any_blocks(other):
        first = as_blocks(network)
        if first is not None and (second := _facing(first, other)) is not None:
            return first, second
    return networks.dense_copy(network), networks.dense_copy(other)


def _annihilates(gate: Any, tensors: list[Any], inds: Any) -> bool:
    """Whether a gate leaves no block of the tensors that it acts on. symmray cannot work with such arrays."""
    outputs = [rand_uuid() for _ in inds]
    return not tensor_contract(*dict.fromkeys(tensors), Tensor(gate, [*outputs, *inds])).data.blocks


def _joined(network: Any, other: Any, **options: Any) -> Any:
    network, other = matched(network, other)
    result = (inherited(network) if isinstance(network, Mixing) else network).combine(other, **options)
    result.__class__ = _SUBCLASSES.get(type(result), type(result))
    return result


class BlockTensor(Tensor):
    """A tensor of blocks that leaves our networks, and may meet dense tensors in quimb's own code."""

    __slots__ = ()

    def __matmul__(self, other: Any) -> Any:
        return Tensor.__matmul__(*matched(self, other))

    def __rmatmul__(self, other: Any) -> Any:
        return Tensor.__matmul__(*matched(other, self)) if isinstance(other, Tensor) else NotImplemented

    def to_dense(self, *inds_seq: Any, **options: Any) -> Any:
        return Tensor.to_dense(networks.dense_copy(self), *inds_seq, **options)

    def add_owner(self, tn: Any, tid: int) -> None:
        # `dense.overlap(mps)` joins a copy of `mps.as_network()` to its own tensors, with no other hook.
        if arrays.has_blocks(self.data) and not networks.in_blocks(tn):
            for reference, _ in list(self.owners.values()):
                if isinstance(home := reference(), Mixing):
                    networks.make_dense(home)
        super().add_owner(tn, tid)


class Mixing(TensorNetwork):
    """The methods that every network of blocks shares."""

    def combine(self, other: Any, **options: Any) -> Any:
        return _joined(self, other, **options)

    # Python tries these before the left operand's own methods if its class is one of our base classes.
    def __rand__(self, other: Any) -> Any:
        return _joined(other, self, virtual=False) if isinstance(other, TensorNetwork) else NotImplemented

    def __ror__(self, other: Any) -> Any:
        return _joined(other, self, virtual=True) if isinstance(other, TensorNetwork) else NotImplemented

    def __matmul__(self, other: Any) -> Any:
        return Network(matched(self, other)) ^ ...

    def __rmatmul__(self, other: Any) -> Any:
        return Network(matched(other, self)) ^ ... if isinstance(other, TensorNetwork) else NotImplemented

    def as_network(self, virtual: bool = True) -> Any:
        """A copy that quimb's functions of two networks can join to a dense one."""
        network = self.copy()
        for tensor in network:
            if type(tensor) is Tensor:
                tensor.__class__ = BlockTensor
        return network

    def add_tensor_network(self, tn: Any, *args: Any, **options: Any) -> None:
        if self.num_tensors and tn.num_tensors:
            facing = _facing(self, tn) if networks.in_blocks(self) else None
            if facing is None:
                tn = networks.dense_copy(tn)
                networks.make_dense(self)
            else:
                tn = facing
        super().add_tensor_network(tn, *args, **options)

    def add_tensor(self, tensor: Any, *args: Any, **options: Any) -> None:
        if self.num_tensors and tensor.ndim and arrays.has_blocks(tensor.data) != networks.in_blocks(self):
            tensor = networks.dense_copy(tensor)
            networks.make_dense(self)
        super().add_tensor(tensor, *args, **options)

    def _gate_for(self, gate: Any, inds: Any) -> Any:
        """A gate in the form of this network, which becomes dense if the gate has no blocks."""
        if not networks.in_blocks(self):
            return arrays.plain_operator(gate)
        tensors = [self.tensor_map[next(iter(self.ind_map[name]))] for name in inds]
        legs = [t.data.indices[t.inds.index(name)] for t, name in zip(tensors, inds, strict=True)]
        if all(arrays.is_spin(leg.chargemap) for leg in legs):
            gate = arrays.plain_operator(gate)
            blocks = arrays.block_operator(gate, [leg.dual for leg in legs])
            if blocks is not None and not (blocks.charge and _annihilates(blocks, tensors, inds)):
                return blocks
        if not arrays.has_blocks(gate):
            networks.make_dense(self)
        return gate

    def gate_inds(
        self,
        G: Any,
        inds: Any,
        contract: Any = False,
        dagger: bool = False,
        transpose: bool = False,
        tags: Any = None,
        info: Any = None,
        inplace: bool = False,
        **options: Any,
    ) -> Any:
        network = self if inplace else self.copy()
        inds = (inds,) if isinstance(inds, str) else tuple(inds)
        if (dagger or transpose) and (arrays.has_blocks(G) or isinstance(G, np.ndarray)):
            G = np.asarray(arrays.plain_operator(G))
            G = G.reshape(math.isqrt(G.size), -1).T
            G, dagger, transpose = G.conj() if dagger else G, False, False
        G = network._gate_for(G, inds)
        apply = partial(
            inherited(network).gate_inds, G, inds, contract, dagger, transpose, tags, inplace=True
        )
        pair = [tensor for name in inds for tensor in network._inds_get(name)]
        is_split = contract in ("split", "reduce-split") and len(pair) == 2 and pair[0] is not pair[1]
        if is_split and arrays.has_blocks(G) and truncation.is_handled(options):
            truncation.truncate(apply, pair[0], pair[1], options)
        else:
            apply(info=info, **options)
        return network

    def _compress_bond(self, left: Any, right: Any, options: dict[str, Any]) -> bool:
        """Compress the bond between two tensors, or return False to leave that to quimb."""
        options = dict(options)
        reduced = options.pop("reduced", True)
        if options.pop("equalize_norms", False) or reduced == "lazy" or not truncation.is_handled(options):
            return False
        if not networks.in_blocks(self) or not left.bonds(right):
            return False
        truncation.truncate(partial(tensor_compress_bond, left, right, reduced=reduced), left, right, options)
        return True

    def compress_between(self, tags1: Any, tags2: Any, *args: Any, **options: Any) -> None:
        if args or not self._compress_bond(self[tags1], self[tags2], options):
            super().compress_between(tags1, tags2, *args, **options)

    def contract(self, *args: Any, **options: Any) -> Any:
        result = super().contract(*args, **options)
        if type(result) is Tensor and arrays.has_blocks(result.data):
            result.__class__ = BlockTensor
        return result

    def astype(self, dtype: Any, inplace: bool = False) -> Any:
        if not networks.in_blocks(self):
            return super().astype(dtype, inplace=inplace)
        network = self if inplace else self.copy()
        for tensor in network:
            blocks = {sector: block.astype(dtype) for sector, block in tensor.data.blocks.items()}
            tensor.modify(data=tensor.data.copy_with(blocks=blocks))
        return network

    def isel(self, selectors: Any, inplace: bool = False) -> Any:
        network = self if inplace else self.copy()
        networks.restore_legs(network)
        # symmray selects from one leg at a time.
        for name, selector in selectors.items():
            inherited(network).isel({name: selector}, inplace=True)
        return network

    def to_dense(self, *inds_seq: Any, **options: Any) -> Any:
        """The NumPy array of the whole network, with the entries outside its sector too."""
        if not networks.any_blocks(self):
            return super().to_dense(*inds_seq, **options)
        network = networks.dense_copy(self)
        memory.require(
            48 * math.prod(map(network.ind_size, network.outer_inds())),
            f"the dense array of {len(network.outer_inds())} legs",
            "ask for amplitudes or expectation values instead",
        )
        return network.to_dense(*inds_seq, **options)


@adapted
class Network(Mixing):
    """A network that was joined from one with blocks."""


@adapted
class NetworkOfSites(Mixing, TensorNetworkGen):
    """The same, where quimb would give a `TensorNetworkGen`."""


@adapted
class Network1D(Mixing, TensorNetwork1D):
    """The same, where quimb would give a `TensorNetwork1D`."""


_SUBCLASSES = {TensorNetwork: Network, TensorNetworkGen: NetworkOfSites, TensorNetwork1D: Network1D}
