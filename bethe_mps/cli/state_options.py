"""The options that choose a state, shared by every command."""

import reprlib
import sys
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from typer import Option

from ..errors import InputError
from ..runtime import arguments
from ..runtime.caching import cached_property
from . import parsing

if TYPE_CHECKING:
    from ..chain import XXZChain
    from ..compressed import CompressedState
    from ..files.roots import Reading
    from ..observables import State
    from ..state import BetheState

_LISTS = ("quantum_numbers", "momenta", "rapidities", "strings")
_FILE_OPTIONS = ("roots_are", "columns", "root_set", "decimal_comma")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _strings(entries: list[str]) -> dict[int, list[float]]:
    strings: dict[int, list[float]] = {}
    for entry in entries:
        length, colon, momentum = entry.partition(":")
        if not (colon and length.isdecimal() and len(length) < 10):
            raise InputError(f"--strings takes LENGTH:MOMENTUM, such as 2:pi/2, not {reprlib.repr(entry)}")
        strings.setdefault(int(length), []).append(parsing.real(momentum, "--strings"))
    return strings


def describe_chain(chain: "XXZChain") -> dict[str, Any]:
    """What a report says about a chain, apart from its length."""
    names = ("delta", "boundary", *(("left_field", "right_field") if chain.is_open else ("twist",)))
    return {name: getattr(chain, name) for name in names}


def describe_sector(state: "State") -> dict[str, Any]:
    """What a report says about the chain of a state, and its number of magnons."""
    return {"sites": state.n_sites, "magnons": state.n_magnons} | describe_chain(state.chain)


@dataclass(frozen=True)
class ChainOptions:
    """A chain, as typed."""

    sites: Annotated[int | None, Option("--sites", "-N", metavar="N", help="Number of sites.")] = None
    delta: Annotated[str | None, Option("--delta", metavar="NUMBER", help="Anisotropy Δ.")] = None
    twist: Annotated[
        str | None,
        Option(metavar="NUMBER", help="Phase φ across the closing bond, in radians. By default 0."),
    ] = None

    boundary: Annotated[
        Literal["periodic", "open"] | None,
        Option(help="A ring, which is the default, or a line with two ends."),
    ] = None
    left_field: Annotated[
        str | None, Option(metavar="NUMBER", help="h in the term h Z on the first site of an open chain.")
    ] = None
    right_field: Annotated[str | None, Option(metavar="NUMBER", help="The same on the last site.")] = None

    def chain(self) -> "XXZChain":
        """Make the chain."""
        if self.sites is None or self.delta is None:
            raise InputError(
                f"missing option {'--sites' if self.sites is None else '--delta'}: the chain needs it"
            )
        arguments.integer(self.sites, "--sites", 2)
        names = ("delta", "twist", "left_field", "right_field")
        numbers = {
            name: parsing.real(text, _flag(name))
            for name in names
            if (text := getattr(self, name)) is not None
        }

        from ..chain import XXZChain

        return XXZChain(n_sites=self.sites, boundary=self.boundary or "periodic", **numbers)


@dataclass(frozen=True)
class StateOptions(ChainOptions):
    """A chain and one of its states, as typed."""

    magnons: Annotated[
        int | None,
        Option(
            "--magnons", "-M", metavar="M", help="Number of down spins. Alone, it chooses their ground state."
        ),
    ] = None
    quantum_numbers: Annotated[
        list[str] | None,
        Option(
            metavar="LIST",
            help="The eigenstate with these Bethe quantum numbers, such as -3/2 -1/2 1/2 5/2. On an open "
            "chain they are integers from 1 to N.",
        ),
    ] = None
    momenta: Annotated[
        list[str] | None,
        Option(
            metavar="LIST", help="The wavefunction with exactly these momenta, such as -0.4 2pi/3 1+0.2i."
        ),
    ] = None
    rapidities: Annotated[
        list[str] | None, Option(metavar="LIST", help="The wavefunction with exactly these rapidities.")
    ] = None
    strings: Annotated[
        list[str] | None,
        Option(
            metavar="LIST", help="The eigenstate of these strings, each LENGTH:MOMENTUM, such as 2:pi/2 1:3."
        ),
    ] = None
    inhomogeneities: Annotated[
        list[str] | None,
        Option(
            metavar="LIST", help="For a wavefunction: the shift of the rapidities on each site of a ring."
        ),
    ] = None
    roots: Annotated[
        Path | None, Option(metavar="FILE", help="Read roots from a text, CSV, JSON or .npy file.")
    ] = None
    roots_are: Annotated[
        Literal["momenta", "rapidities"] | None, Option(help="What --roots holds. It is never guessed.")
    ] = None
    columns: Annotated[
        str | None,
        Option(metavar="A[,B]", help="Of --roots: their column, or the real and imaginary ones, or 'all'."),
    ] = None
    root_set: Annotated[
        int | None, Option(metavar="K", help="Which of several sets in --roots, counted from 1.")
    ] = None
    decimal_comma: Annotated[bool, Option("--decimal-comma", help="In --roots, 0,42 is one number.")] = False
    convention: Annotated[
        Literal["standard", "abc"] | None,
        Option(
            help="Of rapidities, given and shown. 'abc' is that of the Bethe-circuit papers. A file of "
            "rapidities needs it; otherwise it is 'standard' by default."
        ),
    ] = None
    polish: Annotated[
        bool, Option("--polish", help="Turn approximate momenta or rapidities into the eigenstate near them.")
    ] = False
    max_distance: Annotated[
        str | None, Option(metavar="NUMBER", help="How far --polish may move a root, in momentum.")
    ] = None
    flipped: Annotated[
        bool, Option("--flipped", help="The roots of the eigenstate are those of the up spins.")
    ] = False
    state_file: Annotated[
        Path | None,
        Option("--state", metavar="FILE", help="Load the chain and state that --save wrote."),
    ] = None

    def _given(self, *names: str) -> list[str]:
        return [
            name for name in names if getattr(self, name) is not None and getattr(self, name) is not False
        ]

    def __post_init__(self) -> None:
        if self.state_file is not None:
            others = [field.name for field in fields(self) if field.name not in ("state_file", "convention")]
            if extra := self._given(*others):
                raise InputError(f"--state holds the chain and the state: leave out {_flag(extra[0])}")
            return
        sources = self._given(*_LISTS, "roots")
        if len(sources) > 1:
            raise InputError(f"give only one of {' and '.join(map(_flag, sources))}")
        if not sources and self.magnons is None:
            raise InputError(
                f"choose a state with --magnons, {', '.join(map(_flag, _LISTS))}, --roots or --state"
            )
        if self.roots is None and (extra := self._given(*_FILE_OPTIONS)):
            raise InputError(f"{_flag(extra[0])} describes a file: name it with --roots")
        if self.roots is not None and self.roots_are is None:
            raise InputError("say what --roots holds: --roots-are momenta, or --roots-are rapidities")
        if self.roots_are == "rapidities" and self.convention is None:
            raise InputError("say which rapidities --roots holds: --convention standard, or --convention abc")
        if self.polish and not self._given("momenta", "rapidities", "roots"):
            raise InputError("--polish needs --momenta, --rapidities or --roots")
        if self.max_distance is not None and not self.polish:
            raise InputError("--max-distance limits --polish: give that too")
        if self.inhomogeneities and (self._names_eigenstate or not sources):
            raise InputError(
                "--inhomogeneities makes a wavefunction: give momenta or rapidities, without --polish"
            )
        if self.flipped and not self._names_eigenstate:
            raise InputError("--flipped needs --quantum-numbers, --strings or --polish")

    @property
    def _names_eigenstate(self) -> bool:
        return bool(self.polish or self.quantum_numbers or self.strings)

    @property
    def rapidity_convention(self) -> str:
        """The convention in which rapidities are given and shown."""
        return self.convention or "standard"

    @cached_property
    def _reading(self) -> "Reading":
        from ..files.roots import read

        assert self.roots is not None
        names = None if self.columns is None else [name.strip() for name in self.columns.split(",")]
        reading = read(
            self.roots,
            variable=self.roots_are,
            columns=names and [int(name) if name.isdecimal() and len(name) < 10 else name for name in names],
            root_set=self.root_set,
            decimal_comma=self.decimal_comma,
        )
        for doubt in reading.doubts:
            print(f"warning: {doubt}", file=sys.stderr)
        return reading

    @property
    def _roots_read(self) -> str:
        return f"{len(self._reading.roots)} from {self._reading.source}"

    def _entries(self, name: str) -> list[str]:
        return [entry for text in getattr(self, name) for entry in parsing.items(text, _flag(name))]

    @cached_property
    def given_roots(self) -> dict[str, Any]:
        """The roots that were given, under their keyword, or nothing for a ground state or a saved one."""
        if self.roots is not None:
            return {str(self.roots_are): self._reading.roots}
        for name in self._given(*_LISTS):
            option, entries = _flag(name), self._entries(name)
            if name == "quantum_numbers":
                return {name: [parsing.real(entry, option) for entry in entries]}
            return {name: _strings(entries) if name == "strings" else parsing.roots(entries, option)}
        return {}

    def _check_magnons(self, n_sites: int) -> None:
        for name, values in self.given_roots.items():
            count = sum(n * len(each) for n, each in values.items()) if name == "strings" else len(values)
            if self.magnons not in (None, n_sites - count if self.flipped else count):
                raise InputError(
                    f"--magnons is {self.magnons}, but {_flag('roots' if self.roots else name)} "
                    f"lists {self._roots_read if self.roots else count}: "
                    f"give one root for each {'up spin' if self.flipped else 'magnon'}"
                )

    def state(self) -> "BetheState":
        """As `any_state`, for a command that needs an exact one."""
        if self.state_file is not None:
            from ..files.compressed_file import is_compressed

            if is_compressed(self.state_file):
                raise InputError(
                    f"--state {str(self.state_file)!r} holds a compressed state, and this command needs an "
                    "exact one: give a file that solve --save wrote, or the chain and --magnons"
                )
        return cast("BetheState", self.any_state())

    def any_state(self) -> "BetheState | CompressedState":
        """Load the state or make it, solving the Bethe equations if it is an eigenstate."""
        if self.state_file is not None:
            from ..chain import load

            return load(self.state_file)
        chain, roots = self.chain(), self.given_roots
        if self.magnons is not None:
            arguments.integer(self.magnons, "--magnons", 0, chain.n_sites)
            if not roots:
                return chain.ground_state(n_magnons=self.magnons)
        self._check_magnons(chain.n_sites)
        if not self._names_eigenstate:
            if self.inhomogeneities:
                shifts = parsing.roots(self._entries("inhomogeneities"), "--inhomogeneities")
                roots = roots | {"inhomogeneities": shifts}
            return chain.wavefunction(**roots, convention=self.rapidity_convention)
        distance = None if self.max_distance is None else parsing.real(self.max_distance, "--max-distance")
        return chain.eigenstate(
            **roots, convention=self.rapidity_convention, max_distance=distance, flipped=self.flipped
        )

    def describe(self, state: "BetheState | CompressedState") -> dict[str, Any]:
        """What a report says about `state`, the result of these options."""
        from ..state import BetheState

        kind = "eigenstate" if self.given_roots or self.state_file else "ground state"
        if isinstance(state, BetheState) and not state.is_eigenstate:
            kind = "wavefunction" if state.inhomogeneities is None else "inhomogeneous wavefunction"
        source = {} if self.roots is None else {"roots_read": self._roots_read}
        return {"state": kind, **source, **describe_sector(state), "energy": state.energy}
