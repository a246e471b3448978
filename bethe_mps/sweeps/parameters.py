"""The parameters of the chain that a sweep can scan.

One entry of `CHAIN` gives a parameter its keyword, its key in a TOML file, its flag and its column.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..model.hamiltonian import BOUNDARIES
from ..runtime import arguments
from . import axes


@dataclass(frozen=True)
class Parameter:
    """A keyword of `XXZChain`.

    Attributes
    ----------
    read
        Takes what the user gave and its name, and returns the different values in order.
    default
        None if the parameter is required. A sweep that leaves it at its default has the same identity as one
        made before the parameter existed.
    always_shown
        Whether it has a column even then. This must be false for every parameter added after version 1 of the
        result file, or earlier files would have the wrong header.
    """

    name: str
    flags: tuple[str, ...]
    help: str
    read: Callable[[Any, str], Sequence[Any]]
    default: Any = None
    always_shown: bool = False


def _boundaries(value: Any, name: str) -> list[str]:
    return sorted({arguments.choice(entry, name, BOUNDARIES) for entry in axes.entries(value, name)})


CHAIN = [
    Parameter("n_sites", ("--sites", "-N"), "Numbers of sites.", partial(axes.integers, low=2)),
    Parameter("delta", ("--delta",), "Anisotropies Δ.", axes.reals),
    Parameter(
        "twist", ("--twist",), "Twists φ, in radians. By default 0.", axes.reals, 0.0, always_shown=True
    ),
    Parameter(
        "boundary", ("--boundary",), "periodic, which is the default, or open.", _boundaries, "periodic"
    ),
    Parameter("left_field", ("--left-field",), "Fields on an open chain's first site.", axes.reals, 0.0),
    Parameter("right_field", ("--right-field",), "Fields on an open chain's last site.", axes.reals, 0.0),
]
