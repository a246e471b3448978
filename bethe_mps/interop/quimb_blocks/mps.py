"""The MPS that `to_quimb` returns. Each method here takes the arguments of quimb's and gives its result."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from quimb import spin_operator
from quimb.tensor import MatrixProductOperator, MatrixProductState
from quimb.tensor.tensor_core import maybe_realify_scalar
from quimb.tensor.tn1d.core import convert_cur_orthog

from ...errors import InputError
from ...runtime import memory
from . import arrays, networks, sites
from .methods import adapted
from .mixing import Mixing, as_blocks, inherited

#: The ways of compressing a product with an MPO that quimb can follow on blocks.
_BLOCK_METHODS = ("direct", "dm", "zipup", "lazy")
_SWAP = np.eye(4)[[0, 2, 1, 3]]


def _plain_terms(terms: Any) -> dict[Any, Any]:
    return {where: arrays.plain_operator(operator) for where, operator in terms.items()}


def _require_rho(where: Any) -> None:
    n_spins = int(np.size(where))
    memory.require(32 * 4**n_spins, f"the density matrix of {n_spins} sites", "keep fewer sites")


def _dense_rho(result: Any, get: str) -> Any:
    """A density matrix in the form `get`, from its tensor or from the pair of that and its trace."""
    if isinstance(result, tuple):
        return _dense_rho(result[0], get), result[1]
    rho = networks.dense_copy(result)
    if get == "matrix":
        return rho.data.reshape(2 ** (rho.ndim // 2), -1)
    return rho.data if get == "array" else rho


@adapted
class SymmetricMPS(Mixing, MatrixProductState):
    """A quimb MPS on U(1) blocks, which also takes NumPy operators and dense networks.

    It keeps its blocks for as long as it has a definite number of magnons, and then holds NumPy arrays.
    """

    def without_blocks(self) -> MatrixProductState:
        """A copy as quimb's own `MatrixProductState`, with NumPy arrays."""
        return MatrixProductState(networks.dense_copy(self))

    def _chain(self) -> list[sites.Site] | None:
        """The sites, if this is a plain chain of blocks."""
        return sites.sites_of(self) if all(map(arrays.has_blocks, self.arrays)) else None

    def _as_dense(self, *, inplace: bool = False) -> Any:
        """quimb's own methods, bound to the dense form."""
        return inherited(networks.make_dense(self) if inplace else networks.dense_copy(self))

    def phys_dim(self, site: int | None = None) -> int:
        size = super().phys_dim(site)
        return max(size, 2) if networks.in_blocks(self) else size

    def count_canonized(self) -> tuple[int, int]:
        if not (chain := self._chain()):
            return self._as_dense().count_canonized()
        left = sites.count_isometries(chain, side=0)
        return left, sites.count_isometries(chain[left:], side=1)

    @convert_cur_orthog
    def singular_values(self, i: int, info: Any = None, method: str = "svd") -> np.ndarray:
        if not networks.in_blocks(self) or not 0 < i < self.L:
            return super().singular_values(i, info=info, method=method)
        tensor = self.canonicalize_(i, info=info)[i]
        bond = tensor.inds.index(self.bond(i - 1, i))
        matrix = tensor.data.fuse((bond,), tuple(axis for axis in range(tensor.ndim) if axis != bond))
        values = [np.linalg.svd(block, compute_uv=False) for block in matrix.blocks.values()]
        return np.sort(np.concatenate(values or [np.zeros(1)]))[::-1]

    # Expectation values come from density matrices, which are contracted in blocks and returned dense.

    def partial_trace_exact(
        self,
        where: Any,
        optimize: Any = "auto-hq",
        normalized: Any = True,
        rehearse: Any = False,
        get: str = "matrix",
        **options: Any,
    ) -> Any:
        if rehearse or get not in ("matrix", "array", "tensor") or not networks.in_blocks(self):
            return super().partial_trace_exact(where, optimize, normalized, rehearse, get, **options)
        _require_rho(where)
        return _dense_rho(
            super().partial_trace_exact(where, optimize, normalized, get="tensor", **options), get
        )

    def compute_partial_traces_via_envs(self, wheres: Any, *, get: str = "matrix", **options: Any) -> Any:
        if get not in ("matrix", "array", "tensor") or not networks.in_blocks(self):
            return super().compute_partial_traces_via_envs(wheres, get=get, **options)
        for where in (wheres := tuple(wheres)):
            _require_rho(where)
        rhos = super().compute_partial_traces_via_envs(wheres, get="tensor", **options)
        return {where: _dense_rho(rho, get) for where, rho in rhos.items()}

    def partial_trace_to_mpo(self, *args: Any, **options: Any) -> MatrixProductOperator:
        return networks.make_dense(super().partial_trace_to_mpo(*args, **options))

    def local_expectation(self, G: Any, *args: Any, **options: Any) -> Any:
        return super().local_expectation(arrays.plain_operator(G), *args, **options)

    def local_expectation_exact(self, G: Any, *args: Any, **options: Any) -> Any:
        value = super().local_expectation_exact(arrays.plain_operator(G), *args, **options)
        return value[()] if isinstance(value, np.ndarray) else value

    def local_expectation_canonical(self, G: Any, *args: Any, **options: Any) -> Any:
        return super().local_expectation_canonical(arrays.plain_operator(G), *args, **options)

    def compute_local_expectation(self, terms: Any, *args: Any, **options: Any) -> Any:
        return super().compute_local_expectation(_plain_terms(terms), *args, **options)

    @convert_cur_orthog
    def magnetization(self, i: int, direction: str = "Z", info: Any = None) -> Any:
        if not networks.in_blocks(self):
            return super().magnetization(i, direction, info=info)
        rho = self.partial_trace_canonical(i, normalized=False, info=info)
        return maybe_realify_scalar(np.tensordot(rho, np.asarray(spin_operator(direction))))

    def correlation(self, A: Any, i: int, j: int, B: Any = None, **options: Any) -> Any:
        A = arrays.plain_operator(A)
        B = A if B is None else arrays.plain_operator(B)
        if not networks.in_blocks(self):
            return super().correlation(A, i, j, B, **options)
        bra = self.H

        def mean(*factors: tuple[Any, int]) -> Any:
            """Only the parts of the operators that together keep the number of magnons contribute."""
            total = 0.0
            for parts in itertools.product(*(arrays.parts_by_charge(op).items() for op, _ in factors)):
                if sum(charge for charge, _ in parts) == 0:
                    ket = self.copy()
                    for (_, part), (_, site) in zip(parts, factors, strict=True):
                        ket.gate_(part, site, contract=True)
                    total += bra.expec(ket, **options)
            return total

        return mean((A, i), (B, j)) - mean((A, i)) * mean((B, j))

    def sample(
        self, C: int, seed: Any = None, backend_random: Any = "numpy", info: Any = None
    ) -> Iterator[Any]:
        if backend_random not in ("numpy", None) or not self._chain():
            return self._as_dense().sample(C, seed, backend_random, info)
        chain = self.canonicalize(0, info=dict(info or {}))._chain()
        return itertools.islice(sites.samples(chain, np.random.default_rng(seed)), C)

    def sample_configuration(self, seed: Any = None, backend_random: Any = "numpy", info: Any = None) -> Any:
        if not networks.in_blocks(self):
            return super().sample_configuration(seed, backend_random, info)
        return next(self.sample(1, seed, backend_random, info))

    @convert_cur_orthog
    def measure(
        self,
        site: int,
        remove: bool = False,
        outcome: int | None = None,
        renorm: bool = True,
        info: Any = None,
        get: str | None = None,
        seed: Any = None,
        backend_random: Any = "numpy",
        inplace: bool = False,
    ) -> Any:
        if backend_random not in ("numpy", None) or not networks.in_blocks(self):
            options = {"get": get, "seed": seed, "backend_random": backend_random, "inplace": inplace}
            return self._as_dense(inplace=inplace).measure(
                site, remove, outcome, renorm, info=info, **options
            )
        if outcome not in (None, 0, 1):
            raise InputError(f"the outcome must be 0 (up) or 1 (down), not {outcome!r}")
        mps, site = self if inplace else self.copy(), range(self.L)[site]
        chances = mps.partial_trace_canonical(site, info=info).diagonal().real
        outcome = int(np.random.default_rng(seed).choice(2, p=chances) if outcome is None else outcome)
        if get == "outcome":
            return outcome
        if renorm and not chances[outcome]:
            raise InputError(f"the outcome {outcome} on site {site} has probability 0: choose the other one")
        mps.gate_(
            np.diag(np.eye(2)[outcome]) / (chances[outcome] ** 0.5 if renorm else 1), site, contract=True
        )
        if remove:
            mps._remove(site, outcome)
        return outcome, mps

    def _remove(self, site: int, spin: int) -> None:
        """Fix a spin, absorb its tensor into a neighbour, and number the later sites from `site`."""
        self.isel_({self.site_ind(site): spin})
        first = min(site, self.L - 2)
        self.contract_tags_([self.site_tag(first), self.site_tag(first + 1)])
        self.drop_tags(self.site_tag(site))
        later = range(site + 1, self.L)
        self.reindex_({self.site_ind(j): self.site_ind(j - 1) for j in later})
        for j in later:
            self.retag_({self.site_tag(j): self.site_tag(j - 1)})
        self._L -= 1
        self.reset_cached_properties()

    def add_MPS(
        self,
        other: Any,
        inplace: bool = False,
        *,
        negate: bool = False,
        compress: bool = False,
        **options: Any,
    ) -> Any:
        mps, other = self if inplace else self.copy(), other.negate() if negate else other.copy()
        for term in (mps, other):
            if term.exponent:
                term.distribute_exponent()
        ours = mps._chain()
        theirs = ours and isinstance(other, MatrixProductState) and sites.sites_of(as_blocks(other) or other)
        if not (ours and theirs and sites.add(ours, theirs)):
            other = networks.dense_copy(other)
            mps._as_dense(inplace=True).add_MPS(other, inplace=True, site_tags=options.pop("site_tags", None))
        if compress:
            mps.compress(**options)
        return mps

    def __add__(self, other: Any) -> Any:
        return self.add_MPS(other)

    def __sub__(self, other: Any) -> Any:
        return self.add_MPS(other, negate=True)

    def __iadd__(self, other: Any) -> Any:
        return self.add_MPS(other, inplace=True)

    def __isub__(self, other: Any) -> Any:
        return self.add_MPS(other, inplace=True, negate=True)

    def __radd__(self, other: Any) -> Any:
        return self + other if isinstance(other, MatrixProductState) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other if isinstance(other, MatrixProductState) else NotImplemented

    def left_compress_site(self, i: int, bra: Any = None, create_bond: bool = False, **options: Any) -> None:
        defaults = {"cutoff_mode": "rsum2", "absorb": "right", "reduced": "left"}
        if bra is not None or not self._compress_bond(self[i], self[i + 1], defaults | options):
            super().left_compress_site(i, bra, create_bond, **options)

    def right_compress_site(self, i: int, bra: Any = None, create_bond: bool = False, **options: Any) -> None:
        defaults = {"cutoff_mode": "rsum2", "absorb": "left", "reduced": "right"}
        if bra is not None or not self._compress_bond(self[i - 1], self[i], defaults | options):
            super().right_compress_site(i, bra, create_bond, **options)

    @convert_cur_orthog
    def swap_sites_with_compress(
        self, i: int, j: int, info: Any = None, inplace: bool = False, **options: Any
    ) -> Any:
        if abs(i - j) != 1 or not networks.in_blocks(self):
            return super().swap_sites_with_compress(i, j, info=info, inplace=inplace, **options)
        pair = min(i, j), max(i, j)
        mps = self.canonicalize(pair, info=info, inplace=inplace).gate_split_(_SWAP, pair, **options)
        if (absorb := options.get("absorb")) in ("left", "right"):
            info["cur_orthog"] = (pair[absorb == "right"],) * 2
        return mps

    def gate_simple(self, G: Any, where: Any, gauges: Any, *, inplace: bool = False, **options: Any) -> Any:
        mps = self if inplace else self.copy()
        G = mps._gate_for(G, [mps.site_ind(site) for site in np.atleast_1d(where)])
        if not networks.in_blocks(mps):
            gauges.update({name: g.to_dense() for name, g in gauges.items() if hasattr(g, "blocks")})
        return inherited(mps).gate_simple(G, where, gauges, inplace=True, **options)

    def gate_with_auto_swap(
        self, G: Any, where: Any, *args: Any, inplace: bool = False, **options: Any
    ) -> Any:
        mps = self if inplace else self.copy()
        # A refusal must come before the first swap.
        G = mps._gate_for(G, [mps.site_ind(site) for site in where])
        return inherited(mps).gate_with_auto_swap(G, where, *args, inplace=True, **options)

    def gate_nonlocal(self, G: Any, where: Any, *args: Any, inplace: bool = False, **options: Any) -> Any:
        mps = self if inplace else self.copy()
        G = mps._gate_for(G, [mps.site_ind(site) for site in where])
        return inherited(mps).gate_nonlocal(G, where, *args, inplace=True, **options)

    def gate_with_op_lazy(
        self, A: Any, transpose: bool = False, inplace: bool = False, *args: Any, **options: Any
    ) -> Any:
        # A refusal must come before quimb renames the legs.
        blocks = as_blocks(A) if networks.in_blocks(self) else None
        if blocks is None:
            A, mps = networks.dense_copy(A), self._as_dense(inplace=inplace)
            return mps.gate_with_op_lazy(A, transpose, inplace, *args, **options)
        return super().gate_with_op_lazy(blocks, transpose, inplace, *args, **options)

    def gate_with_submpo(
        self,
        submpo: Any,
        where: Any = None,
        method: Any = "direct",
        transpose: bool = False,
        info: Any = None,
        inplace: bool = False,
        **options: Any,
    ) -> Any:
        mps = inherited(self) if method in _BLOCK_METHODS else self._as_dense(inplace=inplace)
        return mps.gate_with_submpo(submpo, where, method, transpose, info=info, inplace=inplace, **options)

    def gate_with_mpo(
        self, mpo: Any, method: Any = "direct", transpose: bool = False, inplace: bool = False, **options: Any
    ) -> Any:
        mps = inherited(self) if method in _BLOCK_METHODS else self._as_dense(inplace=inplace)
        return mps.gate_with_mpo(mpo, method, transpose, inplace, **options)

    def align(self, *others: Any, inplace: bool = False, **options: Any) -> Any:
        # quimb's DMRG writes NumPy arrays into its own copy of the state, which it aligns with this tag.
        if inplace and any("_HAM" in other.tag_map for other in others):
            for network in (self, *others):
                networks.make_dense(network)
        return super().align(*others, inplace=inplace, **options)
