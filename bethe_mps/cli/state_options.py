"""The options that choose a state, shared by every command."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from .. import arguments
from ..errors import InputError
from . import parsing

if TYPE_CHECKING:
    from ..state import BetheState

_ROOT_OPTIONS: dict[str, Callable[[str, str], complex]] = {
    "quantum_numbers": parsing.real,
    "momenta": parsing.number,
    "rapidities": parsing.number,
}


@dataclass(frozen=True)
class StateOptions:
    """A chain and one of its states, as typed."""

    sites: Annotated[int, Option("--sites", "-N", metavar="N", help="Number of sites of the ring.")]
    delta: Annotated[str, Option("--delta", metavar="NUMBER", help="Anisotropy Δ.")]
    magnons: Annotated[
        int | None,
        Option(
            "--magnons", "-M", metavar="M", help="Number of down spins. Alone, it chooses their ground state."
        ),
    ] = None
    quantum_numbers: Annotated[
        list[str] | None,
        Option(
            metavar="LIST", help="The eigenstate with these Bethe quantum numbers, such as -3/2 -1/2 1/2 5/2."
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
    convention: Annotated[
        Literal["standard", "abc"],
        Option(help="Of rapidities, given and shown. 'abc' is that of the Bethe-circuit papers."),
    ] = "standard"
    twist: Annotated[str, Option(metavar="NUMBER", help="Phase φ across the closing bond, in radians.")] = "0"

    def __post_init__(self) -> None:
        arguments.integer(self.sites, "--sites", 2)
        if self.magnons is not None:
            arguments.integer(self.magnons, "--magnons", 0, self.sites)

    def _roots(self) -> dict[str, Any]:
        """The one list of roots that was given, under its keyword, or nothing for a ground state."""
        given = [name for name in _ROOT_OPTIONS if getattr(self, name)]
        if len(given) > 1:
            raise InputError("give only one of --quantum-numbers, --momenta and --rapidities")
        if not given:
            if self.magnons is None:
                raise InputError(
                    "choose a state with --magnons, --quantum-numbers, --momenta or --rapidities"
                )
            return {}
        name = given[0]
        option = f"--{name.replace('_', '-')}"
        entries = [entry for text in getattr(self, name) for entry in parsing.items(text, option)]
        values = [_ROOT_OPTIONS[name](entry, option) for entry in entries]
        if self.magnons not in (None, len(values)):
            raise InputError(
                f"--magnons is {self.magnons}, but {option} lists {len(values)}: give one for each"
            )
        return {name: values}

    def state(self) -> "BetheState":
        """Make the state, solving the Bethe equations if it is an eigenstate."""
        delta, twist = parsing.real(self.delta, "--delta"), parsing.real(self.twist, "--twist")
        roots = self._roots()

        from ..chain import XXZChain

        chain = XXZChain(n_sites=self.sites, delta=delta, twist=twist)
        if self.magnons is not None and not roots:
            return chain.ground_state(n_magnons=self.magnons)
        if self.quantum_numbers:
            return chain.eigenstate(**roots)
        return chain.wavefunction(**roots, convention=self.convention)

    def describe(self, state: "BetheState") -> dict[str, Any]:
        """What a report says about `state`, the result of these options."""
        kind = "eigenstate" if self.quantum_numbers else "ground state"
        return {
            "state": kind if state.is_eigenstate else "wavefunction",
            "sites": state.n_sites,
            "magnons": state.n_magnons,
            "delta": state.chain.delta,
            "twist": state.chain.twist,
            "energy": state.energy,
        }
