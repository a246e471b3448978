"""What a sweep computes: its points, its columns, and the identity that ties a result file to it."""

import hashlib
import itertools
import math
import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..runtime.caching import cached_property
from . import axes, parameters, quantities

#: Of the result file. Raise it if the columns, the cells or the identity of an existing sweep would change.
VERSION = 2
DEFAULT_OBSERVABLES = ("energy", "total_momentum")

#: The values of `Plan.names`.
Point = tuple[Any, ...]

_FILLING = re.compile(r"N//?([1-9][0-9]{0,14})", re.IGNORECASE)


def _sectors(value: Any, lengths: Sequence[int]) -> Iterator[tuple[int, Sequence[int]]]:
    """Each length of chain, with those of the magnon numbers that fit on it."""
    plain, divisors, is_all = [], [], False
    for entry in axes.entries(value, "n_magnons"):
        if isinstance(entry, str) and (filling := _FILLING.fullmatch(entry)):
            divisors.append(int(filling[1]))
        elif isinstance(entry, str) and entry.lower() == "all":
            is_all = True
        else:
            plain.append(entry)
    fixed = axes.integers(plain, "n_magnons", 0) if plain else []
    for n in lengths:
        fitting = itertools.takewhile(n.__ge__, fixed)
        yield n, range(n + 1) if is_all else sorted({*fitting, *(n // divisor for divisor in divisors)})


def _states(value: Any) -> str:
    """ "ground", "all" or "lowest:K"."""
    if isinstance(value, str) and re.fullmatch("ground|all|lowest:[1-9][0-9]{0,5}", value):
        return value
    raise InputError(
        f"states must be 'ground', 'all' or a number of levels such as 'lowest:5', not {reprlib.repr(value)}"
    )


class Plan:
    """A checked sweep.

    Attributes
    ----------
    names
        Of the coordinates of a point: n_sites, n_magnons, and the other parameters that have a column.
    points
        In rising order.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        grid: dict[str, Sequence[Any]] = {}
        self._defaults = {parameter.name: parameter.default for parameter in parameters.CHAIN}
        for parameter in parameters.CHAIN:
            name, default = parameter.name, parameter.default
            if (given := settings.get(name, default)) is None:
                raise InputError(f"the sweep needs {name} ({parameter.flags[0]}): give a value or a range")
            values = parameter.read(given, name)
            if parameter.always_shown or list(values) != [default]:
                grid[name] = values
        if "n_magnons" not in settings:
            raise InputError("the sweep needs n_magnons (--magnons): give a value, a range, or N/2")
        lengths, n_chains = grid.pop("n_sites"), math.prod(map(len, grid.values()))
        sectors: list[tuple[int, int]] = []
        for n_sites, numbers in _sectors(settings["n_magnons"], lengths):
            if (count := (len(sectors) + len(numbers)) * n_chains) > axes.MOST_POINTS:
                raise InputError(
                    f"the grid has {count:,} points or more, and the limit is {axes.MOST_POINTS:,}: take "
                    "larger steps, or split it into several sweeps"
                )
            sectors.extend((n_sites, n_magnons) for n_magnons in numbers)
        if not sectors:
            raise InputError(f"n_magnons is more than n_sites at every point: give at most {lengths[-1]}")
        self.names = ("n_sites", "n_magnons", *grid)
        self.points: list[Point] = [
            (*sector, *rest) for sector in sectors for rest in itertools.product(*grid.values())
        ]
        self.states = _states(settings.get("states", "ground"))
        #: How many of the lowest states of each sector are measured, or None for all of them.
        self.n_lowest = 1 if self.states == "ground" else int(self.states.partition(":")[2] or 0) or None
        self.quantities = quantities.read(
            settings.get("observables", DEFAULT_OBSERVABLES),
            lengths[-1],
            max(min(m, n - m) for n, m in sectors),
        )
        self.observed = list(dict.fromkeys(name for each in self.quantities for name in each.columns))

    @property
    def columns(self) -> list[str]:
        """The header of the result file."""
        basis = ["basis"] if self.states != "ground" else []
        return [*self.names, "state", *self.observed, "status", "error", *basis, "sweep"]

    def n_rows(self, point: Point) -> int:
        """The rows of a point that succeeds. A sector far beyond reach has the one row of its refusal."""
        n_sites, n_magnons = point[:2]
        count = math.comb(n_sites, min(n_magnons, n_sites - n_magnons, 31))
        if self.n_lowest is not None:
            return min(count, self.n_lowest)
        return count if count <= 10**9 else 1

    @cached_property
    def identity(self) -> str:
        """A name for what the sweep computes, whichever way it was written and wherever it runs."""
        digest = hashlib.sha256(f"{self.states}\n{','.join(sorted(self.observed))}\n".encode())
        order = sorted((name, k, self._defaults.get(name)) for k, name in enumerate(self.names))
        lines = (
            ",".join(f"{name}={point[k]}" for name, k, default in order if point[k] != default)
            for point in self.points
        )
        for line in sorted(lines):
            digest.update(f"{line}\n".encode())
        return digest.hexdigest()[:16]
