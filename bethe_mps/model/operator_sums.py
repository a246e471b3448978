"""Sums of strings of operators, in a form in which equal terms meet.

A factor is the four entries of a one-site operator, scaled so that the largest is 1. A product lists its
sites in rising order, each with its factor, and leaves out identities. A sum maps products to coefficients.
"""

import cmath
import itertools
import math
import numbers
import reprlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from . import sites
from .operators import Matrix

Factor = tuple[complex, ...]
Product = tuple[tuple[int, Factor], ...]
Sum = dict[Product, complex]
_Term = tuple[complex, Iterable[tuple[int, Factor]]]

IDENTITY: Factor = (1, 0, 0, 1)
NUMBER: Factor = (0, 0, 0, 1)
RAISING: Factor = (0, 1, 0, 0)
LOWERING: Factor = (0, 0, 1, 0)

# A sum is Hermitian if no term of its other part exceeds this share of its largest.
_ROUNDING = 1e-14
# The longest product that is multiplied out to see whether it cancels against others.
_MOST_EXPANDED = 6
_FORM = "a list of pairs such as [(0.5, {0: 'X', 1: 'Y'}), (2, {3: 'Z'})], or a Qiskit SparsePauliOp"


@lru_cache(maxsize=256)
def _scaled(entries: Factor) -> tuple[complex, Factor]:
    scale = max(entries, key=abs)
    return scale, tuple(1 if entry == scale else entry / (scale or 1) for entry in entries)


def _collected(terms: Iterable[_Term]) -> Sum:
    """The sum of terms whose sites are distinct, but whose entries have any scale."""
    total: Sum = {}
    for weight, factors in terms:
        kept = []
        for site, entries in factors:
            scale, factor = _scaled(entries)
            weight *= scale
            if factor != IDENTITY:
                kept.append((site, factor))
        product = tuple(sorted(kept))
        total[product] = total.get(product, 0j) + weight
    return {product: weight for product, weight in total.items() if weight}


def _pairs(terms: Any, n_sites: int) -> Iterable[Any]:
    qiskit = sys.modules.get("qiskit.quantum_info")
    if qiskit is not None and isinstance(terms, qiskit.SparsePauliOp):
        if terms.num_qubits != n_sites:
            raise InputError(
                f"the SparsePauliOp has {terms.num_qubits} qubits, and the chain has {n_sites} sites: give "
                "it one qubit for each site, as `apply_layout` does"
            )
        if terms.parameters:
            raise InputError("the SparsePauliOp has free parameters: call its `assign_parameters` first")
        return (
            (complex(weight), dict(zip(qubits, letters, strict=True)))
            for letters, qubits, weight in terms.to_sparse_list()
        )
    if isinstance(terms, str | Mapping) or not np.iterable(terms):
        raise InputError(f"the terms must be {_FORM}, not {reprlib.repr(terms)}")
    return iter(terms)


def _checked(number: int, term: Any, n_sites: int) -> _Term:
    if not isinstance(term, tuple | list) or len(term) != 2 or not isinstance(term[0], numbers.Complex):
        raise InputError(f"term {number} is {reprlib.repr(term)}, but the terms must be {_FORM}")
    try:
        string = sites.operator_string(term[1], n_sites)
        weight = complex(term[0])
    except (InputError, OverflowError) as error:
        raise InputError(f"in term {number}, {error}") from None
    if not cmath.isfinite(weight):
        raise InputError(f"the coefficient of term {number} is {weight}: it must be finite")
    return weight, [(site, tuple(matrix.ravel().tolist())) for site, matrix in string.items()]


def read(terms: Any, n_sites: int) -> Sum:
    """A user's pairs of coefficients and strings, or a Qiskit `SparsePauliOp`."""
    total = _collected(_checked(number, term, n_sites) for number, term in enumerate(_pairs(terms, n_sites)))
    if not all(map(cmath.isfinite, total.values())):
        raise InputError("the terms are beyond the range of doubles: scale them down")
    return total


def as_string(product: Product) -> dict[int, Matrix]:
    """A product as a mapping of sites to 2×2 arrays."""
    return {site: np.array(factor, dtype=complex).reshape(2, 2) for site, factor in product}


def strings(terms: Sum) -> Iterator[tuple[complex, dict[int, Matrix]]]:
    """Each coefficient with its string."""
    return ((weight, as_string(product)) for product, weight in terms.items())


def flipped(terms: Sum) -> Sum:
    """The sum as it acts on reversed spins."""
    return _collected((weight, [(j, f[::-1]) for j, f in product]) for product, weight in terms.items())


def _expanded(terms: Sum, most_sites: int) -> Iterator[_Term]:
    """The terms, with the short ones multiplied out in 1, n, σ⁺ and σ⁻."""
    for product, weight in terms.items():
        if len(product) > most_sites:
            yield weight, product
            continue
        choices = []
        for site, (a, b, c, d) in product:
            parts = ((a, IDENTITY), (b, RAISING), (c, LOWERING), (d - a, NUMBER))
            choices.append([(share, (site, factor)) for share, factor in parts if share])
        for chosen in itertools.product(*choices):
            yield math.prod((share for share, _ in chosen), start=weight), [factor for _, factor in chosen]


def charges(factor: Factor) -> list[int]:
    """The numbers of magnons that the parts of a factor add."""
    a, b, c, d = factor
    return [charge for charge, is_there in ((-1, b), (0, a or d), (1, c)) if is_there]


def _may_conserve(product: Product) -> bool:
    added = [charges(factor) for _, factor in product]
    is_odd = sum(0 not in each for each in added) % 2 and all(each == [0] or 0 not in each for each in added)
    return sum(map(min, added)) <= 0 <= sum(map(max, added)) and not is_odd


def conserving(terms: Sum) -> Sum:
    """A sum with the same value in any state of definite magnon number.

    Its products of one or two operators are n, n n, σ⁺σ⁻ and σ⁻σ⁺.
    """
    return {p: weight for p, weight in _collected(_expanded(terms, 2)).items() if _may_conserve(p)}


def is_hermitian(terms: Sum) -> bool:
    """Whether the sum equals its adjoint to rounding. A product of many sites has to meet its own adjoint."""
    floor = _ROUNDING * max(map(abs, terms.values()), default=0)
    adjoints = (
        (-weight.conjugate(), [(j, tuple(f[k].conjugate() for k in (0, 2, 1, 3))) for j, f in product])
        for product, weight in terms.items()
    )
    excess = _collected(itertools.chain(zip(terms.values(), terms, strict=True), adjoints))
    return all(abs(weight) <= floor for weight in _collected(_expanded(excess, _MOST_EXPANDED)).values())


def translated(terms: Sum, n_sites: int, twist: float) -> Sum:
    """A sum with the same value in a ring's eigenstate, whose products start on site 0 and end soonest."""
    turn = cmath.exp(1j * twist)

    def moved(product: Product) -> Iterator[tuple[int, Factor]]:
        places = [site for site, _ in product]
        first = sites.shortest_stretch(places, n_sites)[0] if places else 0
        for site, (a, b, c, d) in product:
            # A magnon that has crossed the closing bond carries the twist.
            yield (site - first) % n_sites, (a, b / turn, c * turn, d) if site < first else (a, b, c, d)

    return _collected((weight, moved(product)) for product, weight in terms.items())
