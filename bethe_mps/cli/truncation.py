"""A compressed state on the command line: built by `--max-bond`, kept by `--save`, or read by `--state`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import InputError, PrecisionError
from ..runtime import arguments
from . import terminal

if TYPE_CHECKING:
    from ..checks import Check
    from ..compressed import CompressedState
    from ..state import BetheState

MaxBond = Annotated[int | None, Option(metavar="D", help="Truncate an eigenstate to this bond dimension.")]
Save = Annotated[
    Path | None, Option(metavar="FILE", help="Write the state that --max-bond builds, for --state to load.")
]
#: What a title adds for such a state.
REMARK = ", APPROXIMATE: the state is truncated"


def check_save(save: Path | None, max_bond: int | None) -> None:
    """Refuse a `--save` that has nothing to keep."""
    if save is not None and max_bond is None:
        raise InputError(
            "--save keeps a truncated state: give --max-bond, or use solve --save for an exact one"
        )


def announce(save: Path | None) -> None:
    """Say where the state went."""
    if save is not None:
        terminal.say(f"\nSaved the truncated state to {str(save)!r}")


def truncated(
    state: "BetheState | CompressedState", max_bond: int | None, **limits: float
) -> "BetheState | CompressedState":
    """The state, truncated if `max_bond` is given."""
    from ..state import BetheState

    if max_bond is None:
        return state
    if not isinstance(state, BetheState):
        raise InputError(f"--state is already truncated to bond {state.bond_dimension}: leave out --max-bond")
    return state.compressed(max_bond=arguments.integer(max_bond, "--max-bond", 1), **limits)


def of_roots(state: "BetheState | CompressedState") -> list["Check"]:
    """The checks of the roots. Those of a compressed state were checked as it was loaded."""
    from .. import checks
    from ..state import BetheState

    return checks.of_roots(state) if isinstance(state, BetheState) else []


def prepared(
    state: "BetheState | CompressedState", max_bond: int | None, tolerance: float | None, save: Path | None
) -> tuple["CompressedState", dict[str, Any], list["Check"]]:
    """The truncated state, what a summary says of it, and its errors as checks.

    It is saved at once, so that no later failure can cost it.
    """
    from ..checks import Check
    from ..compressed import DEFAULT_TOLERANCE, CompressedState, measured_errors

    allowed = DEFAULT_TOLERANCE if tolerance is None else tolerance
    result = truncated(state, max_bond, tolerance=allowed)
    assert isinstance(result, CompressedState)
    if save is not None:
        result.save(save)
    if result is state and not result.error <= allowed:
        raise PrecisionError(
            f"the state in --state has an error of {result.error:.2g}, beyond the tolerance of {allowed:g}: "
            "raise --tolerance, or build the state again with a larger --max-bond"
        )
    summary = {
        "route": "truncated",
        "bond_dimension": result.bond_dimension,
        "energy_variance": result.energy_variance(),
    }
    errors = [Check(name, float(error), allowed) for name, error in measured_errors(result).items()]
    return result, summary, [*of_roots(state), *errors]
