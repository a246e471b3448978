"""The options that ask for an approximate circuit, shared by `circuit` and `compare`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import InputError
from . import parsing, truncation

if TYPE_CHECKING:
    from ..circuit import Circuit
    from ..compressed import CompressedState
    from ..state import BetheState


@dataclass(frozen=True)
class SearchOptions:
    """A search for a circuit on a line, as typed."""

    fidelity: Annotated[
        str | None,
        Option(metavar="F", help="Use the cheapest circuit found on a line that reaches this fidelity."),
    ] = None
    seed: Annotated[int | None, Option(metavar="K", help="Seeds that search. By default 0.")] = None
    time_limit: Annotated[str | None, Option(metavar="SECONDS", help="When to end that search.")] = None
    max_bond: Annotated[
        int | None, Option(metavar="D", help="Fit the circuit to the eigenstate truncated to this bond.")
    ] = None

    def __post_init__(self) -> None:
        for flag, value in (
            ("seed", self.seed),
            ("time-limit", self.time_limit),
            ("max-bond", self.max_bond),
        ):
            if value is not None and self.fidelity is None:
                raise InputError(f"--{flag} applies to the search for a circuit: give --fidelity too")

    def keywords(self) -> dict[str, Any]:
        """What these options pass to `state.circuit`."""
        given = {
            "fidelity": None if self.fidelity is None else parsing.real(self.fidelity, "--fidelity"),
            "seed": self.seed,
            "time_limit": None if self.time_limit is None else parsing.real(self.time_limit, "--time-limit"),
        }
        return {name: value for name, value in given.items() if value is not None}

    def target(self, state: "BetheState | CompressedState") -> "BetheState | CompressedState":
        """The state that the circuit is to prepare."""
        return truncation.truncated(state, self.max_bond)

    def circuit(self, target: "BetheState | CompressedState", **keywords: Any) -> "Circuit":
        """The circuit that prepares `target`."""
        from ..compressed import CompressedState

        if isinstance(target, CompressedState) and self.fidelity is None:
            raise InputError("a compressed state has no exact circuit: give --fidelity, such as 0.99")
        return target.circuit(**keywords)

    def describe(self, target: "BetheState | CompressedState") -> dict[str, Any]:
        """What a report says about the truncation of `target`, if there is one."""
        from ..compressed import CompressedState

        if not isinstance(target, CompressedState):
            return {}
        return {"bond_dimension": target.bond_dimension, "truncation_error": target.error}
