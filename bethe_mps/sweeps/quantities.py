"""The observables that a sweep can record: their names, their columns, and how a state gives them.

    energy   entropy@2:6   entropy:2@all   Z0Z1   Sz0Sz1   correlation:ZZ@1,5   structure_factor:+-@half

Columns spell + and - as P and M, and S+ and S- as Sp and Sm, so that no spreadsheet takes a header for a
formula.
"""

import difflib
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..files import numerals
from ..model import operator_names
from . import axes

if TYPE_CHECKING:
    from ..state import BetheState

MOST_COLUMNS = 20_000

_SCALARS: dict[str, Callable[["BetheState"], Any]] = {
    "energy": lambda state: state.energy,
    "energy_per_site": lambda state: state.energy / state.n_sites,
    "total_momentum": lambda state: state.total_momentum,
    "energy_variance": lambda state: state.energy_variance(),
    "log_norm": lambda state: state.log_norm,
    "limit": lambda state: state.is_limit,
}
_CURVES = ("correlation", "connected", "structure_factor")
_KINDS = (*_SCALARS, *_CURVES, "entropy", "profile", "momenta")
_LETTERS = {"+": "P", "-": "M", "S+": "Sp", "S-": "Sm"}
_ADJOINTS = {"+": "-", "-": "+"}
_FACTOR = f"({operator_names.PATTERN})([0-9]{{1,15}})"
_HALF = -1


@dataclass(frozen=True)
class Quantity:
    """One observable, at some places.

    Attributes
    ----------
    operators
        Their names: one for each of the `places` of an expectation value.
    places
        Sites, cuts, wave numbers or roots. −1 stands for N // 2.
    order
        That of an entropy.
    """

    kind: str
    operators: Sequence[str] = ()
    places: Sequence[int] = ()
    order: float = 1.0

    @property
    def _is_real(self) -> bool:
        """Whether it is real in every state. It decides the columns, which are part of the file format."""
        paulis = [operator_names.SPIN.get(name, (1, name))[1] for name in self.operators]
        if self.kind == "structure_factor":
            plain = [
                pauli if pauli in _ADJOINTS else name
                for name, pauli in zip(self.operators, paulis, strict=True)
            ]
            return plain[0] == _ADJOINTS.get(plain[1], plain[1])
        is_hermitian = not set(paulis) & set(_ADJOINTS)
        if self.kind in ("correlation", "connected"):
            return is_hermitian and (len(set(paulis) - {"I"}) < 2 or set(paulis) == set("ZN"))
        return is_hermitian and self.kind != "momenta"

    def _name(self, place: int) -> str:
        letters = [_LETTERS.get(name, name) for name in self.operators]
        if self.kind == "expectation":
            return "".join(f"{letter}{site}" for letter, site in zip(letters, self.places, strict=True))
        kind = self.kind if self.order == 1 else f"{self.kind}_order{self.order!r}".removesuffix(".0")
        if self.kind in _SCALARS or (self.kind == "entropy" and place == _HALF):
            return kind
        if self.kind == "momenta":
            return f"p{place}"
        return "_".join(filter(None, (kind, "".join(letters), "half" if place == _HALF else str(place))))

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        places = (0,) if self.kind in (*_SCALARS, "expectation") else self.places
        suffixes = ("",) if self._is_real else ("_real", "_imag")
        return [self._name(place) + suffix for place in places for suffix in suffixes]

    def filled(self, chain: Mapping[str, Any]) -> list[str]:
        """Those of its columns in which a state at this point of the grid can have a value."""
        n_sites, n_magnons = chain["n_sites"], chain["n_magnons"]
        if self.kind == "total_momentum" and chain.get("boundary") == "open":
            return []
        if self.kind == "expectation":
            return self.columns if max(self.places) < n_sites else []
        end = min(n_magnons, n_sites - n_magnons) if self.kind == "momenta" else n_sites
        return replace(self, places=[place for place in self.places if place < end]).columns

    def _values(self, state: "BetheState") -> dict[int, Any]:
        n_sites, operators = state.n_sites, self.operators
        if self.kind == "log_norm" and state.is_limit:
            return {}  # It depends on how the limit is taken.
        if self.kind == "total_momentum" and state.chain.is_open:
            return {}
        if self.kind in _SCALARS:
            return {0: _SCALARS[self.kind](state)}
        if self.kind == "expectation":
            string = dict(zip(self.places, operators, strict=True))
            return {0: state.expectation(string)} if max(string) < n_sites else {}
        if self.kind == "momenta":
            from ..state import definition_of

            return dict(enumerate(definition_of(state).shown_momenta))
        at = {place: n_sites // 2 if place == _HALF else place for place in self.places if place < n_sites}
        if self.kind == "entropy" or not at:
            from ..observables import entropies_at

            return dict(zip(at, entropies_at(state, list(at.values()), self.order), strict=True))
        if self.kind == "profile":
            curve = state.profile(*operators)
        elif self.kind == "structure_factor":
            curve = state.structure_factor(*operators)
        else:
            # Short distances alone are within reach at any filling.
            connected = self.kind == "connected"
            curve = state.correlation(*operators, connected=connected, max_distance=max(at.values()))
        return {place: curve[index] for place, index in at.items()}

    def cells(self, state: "BetheState") -> dict[str, float | bool]:
        """Its values by column. Places beyond the end of the state's chain have none."""
        cells: dict[str, float | bool] = {}
        is_real = self._is_real
        for place, value in self._values(state).items():
            name = self._name(place)
            if self.kind == "limit":
                cells[name] = bool(value)
            elif is_real:
                cells[name] = float(value.real)
            else:
                cells[f"{name}_real"], cells[f"{name}_imag"] = float(value.real), float(value.imag)
        return cells


def _on_chain(places: Sequence[int], text: str, n_sites: int) -> None:
    if max(places) >= n_sites:
        raise InputError(
            f"observable {reprlib.repr(text)} reaches {max(places)}, but the longest chain of the sweep has "
            f"sites 0 to {n_sites - 1}"
        )


def _expectation(text: str, n_sites: int) -> Quantity:
    factors = re.findall(_FACTOR, text)
    string = {int(site): operator_names.canonical(name) for name, site in factors}
    if len(string) < len(factors):
        raise InputError(f"observable {reprlib.repr(text)} repeats a site: give each site one operator")
    sites = tuple(sorted(string))
    _on_chain(sites, text, n_sites)
    return Quantity("expectation", tuple(string[site] for site in sites), sites)


def _quantity(text: Any, n_sites: int, n_roots: int) -> Quantity:
    if not isinstance(text, str):
        raise InputError(f"observables are names, such as 'energy' or 'Z0Z1', not {reprlib.repr(text)}")
    if re.fullmatch(f"(?:{_FACTOR})+", text):
        return _expectation(text, n_sites)
    head, at, where = text.partition("@")
    kind, _, typed = head.partition(":")
    kind = kind.lower().replace("-", "_")
    kind = "total_momentum" if kind == "momentum" else kind
    if kind not in _KINDS:
        near = difflib.get_close_matches(kind[:50], _KINDS, 1)
        raise InputError(
            f"unknown observable {reprlib.repr(text)}{f' (is it {near[0]}?)' if near else ''}: choose among "
            f"{', '.join(_KINDS)}, or write a product such as Z0Z1"
        )
    order, typed = (
        (numerals.positive(typed, f"the order in {reprlib.repr(text)}"), "")
        if kind == "entropy" and typed
        else (1.0, typed)
    )
    operators = operator_names.split(typed)
    n_operators = 2 if kind in _CURVES else int(kind == "profile")
    has_places = kind not in (*_SCALARS, "momenta")
    if operators is None or len(operators) != n_operators or (at and not has_places):
        form = f"{kind}:{'Z' * n_operators}" if n_operators else kind
        raise InputError(
            f"cannot read the observable {reprlib.repr(text)}: write it like {form}"
            + (f" or {form}@1:4" if has_places else "")
            + (f", with operators among {operator_names.LISTED}" if n_operators else "")
        )
    if not has_places:
        return Quantity(kind, places=range(n_roots if kind == "momenta" else 0))
    where = where.lower() if at else "half" if kind == "entropy" else "all"
    if where in ("half", "all"):
        everywhere = range(kind == "entropy", n_sites)
        return Quantity(kind, tuple(operators), (_HALF,) if where == "half" else everywhere, order)
    places = axes.integers(where, f"the places of {reprlib.repr(text)}", 0)
    _on_chain(places, text, n_sites)
    return Quantity(kind, tuple(operators), places, order)


def read(names: Any, n_sites: int, n_roots: int) -> list[Quantity]:
    """The observables that `names` lists, for chains of up to `n_sites` and states of up to `n_roots`."""
    words: list[Any] = []
    for word in axes.entries(names, "observables"):
        # The commas of entropy@2,4,6 part places, not observables.
        if words and "@" in str(words[-1]) and isinstance(word, str) and word[0].isdecimal():
            words[-1] += f",{word}"
        else:
            words.append(word)
    quantities, count = [], 0
    for word in words:
        quantities.append(_quantity(word, n_sites, n_roots))
        if (count := count + max(1, len(quantities[-1].places))) > MOST_COLUMNS:
            raise InputError(
                f"the observables have {count:,} values or more for each state, and the limit is "
                f"{MOST_COLUMNS:,}: choose places, as in correlation:ZZ@0:100"
            )
    return quantities
