"""Users' sites, configurations and strings of operators, checked."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..runtime import arguments
from .operators import Matrix, as_matrix


def site(value: object, n_sites: int) -> int:
    """One site of the chain."""
    return arguments.integer(value, "site", 0, n_sites - 1)


def distinct_sites(values: Any, n_sites: int) -> list[int]:
    """Several different sites, in the order given."""
    if not np.iterable(values) or isinstance(values, str):
        raise InputError(f"sites must be a sequence of integers, not {reprlib.repr(values)}")
    sites = [site(value, n_sites) for value in values]
    if len(set(sites)) < len(sites):
        raise InputError(f"sites {reprlib.repr(sites)} has a repeat: give each site once")
    return sites


def shortest_stretch(sites: Sequence[int], n_sites: int) -> tuple[int, int]:
    """The first site and the length of the shortest stretch of the ring that holds these sites."""
    ordered = sorted(sites)
    lengths = [(ordered[place - 1] - first) % n_sites + 1 for place, first in enumerate(ordered)]
    return ordered[lengths.index(min(lengths))], min(lengths)


def operator_string(operators: object, n_sites: int) -> dict[int, Matrix]:
    """A mapping of sites to one-site operators."""
    if not isinstance(operators, Mapping):
        raise InputError(
            f"operators must map sites to operators, as {{0: 'Z', 3: 'Z'}}, not {reprlib.repr(operators)}"
        )
    return {site(key, n_sites): as_matrix(operator) for key, operator in operators.items()}


def configurations(values: Any, n_sites: int, n_magnons: int) -> NDArray[np.int64]:
    """Rows of M different sites, each row sorted."""
    try:
        rows = np.asarray(values)
    except (ValueError, OverflowError):
        rows = np.empty(())
    if rows.shape == (0,):
        return np.empty((0, n_magnons), dtype=np.int64)
    if rows.ndim != 2 or rows.shape[1] != n_magnons or (rows.size and rows.dtype.kind not in "iu"):
        raise InputError(
            f"a configuration lists the sites of the {n_magnons} magnons as integers, and `amplitudes` "
            f"takes one in each row; got {reprlib.repr(values)}"
        )
    rows = np.sort(rows, axis=1)
    if rows.size:
        site(rows[:, 0].min(), n_sites)
        site(rows[:, -1].max(), n_sites)
    repeats = (rows[:, 1:] == rows[:, :-1]).any(axis=1)
    if repeats.any():
        raise InputError(
            f"configuration {reprlib.repr(rows[repeats][0].tolist())} repeats a site: a site holds one magnon"
        )
    return rows.astype(np.int64)


def complements(rows: NDArray[np.int64], n_sites: int) -> NDArray[np.int64]:
    """The sites that each row leaves empty."""
    empty = np.ones((len(rows), n_sites), dtype=bool)
    np.put_along_axis(empty, rows, False, axis=1)
    return np.nonzero(empty)[1].reshape(len(rows), n_sites - rows.shape[1])
