"""The list of commands, and the translation of every refusal into one line and an exit status."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from ..errors import BetheError, InputError, SolverError, TooLargeError
from . import UNEXPECTED, parsing, sweep
from .circuit import circuit
from .compare import compare
from .correlate import correlate
from .dynamics import dynamics
from .energy import energy
from .entropy import entropy
from .groups import with_option_groups
from .solve import solve
from .spectrum import spectrum

FAILED = 1
BAD_ARGUMENT = 2

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (solve, spectrum, correlate, entropy, dynamics, circuit, compare, energy, sweep.sweep):
    app.command()(with_option_groups(_command))


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bethe-mps {__version__}")
        raise typer.Exit


@app.callback()
def _top_level(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Exact Bethe states of the spin-1/2 XXZ ring or open chain, H = Σ (XX + YY + Δ ZZ) in Pauli matrices.

    \b
    For example:
      bethe-mps correlate --sites 1000 --magnons 8 --delta 0.5 --plot zz.png
    """


def _refuse(message: str, status: int) -> int:
    line = " ".join(message.splitlines())
    printable = "".join(
        character if character.isprintable() else ascii(character)[1:-1] for character in line
    )
    print(f"error: {printable}", file=sys.stderr)
    return status


def run(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every terminal has Greek letters.
    gather_lists = sweep.gather_lists if list(arguments[:1]) == ["sweep"] else parsing.gather_lists
    try:
        return app(gather_lists(arguments) or ["--help"], prog_name="bethe-mps", standalone_mode=False) or 0
    except typer.TyperException as error:
        return _refuse(error.format_message(), BAD_ARGUMENT)
    except (InputError, SolverError, TooLargeError) as error:
        return _refuse(str(error), BAD_ARGUMENT)
    except BetheError as error:
        return _refuse(str(error), FAILED)
    except OSError as error:
        return _refuse(str(error), UNEXPECTED)
    except MemoryError:
        return _refuse("out of memory: use fewer magnons or sites", UNEXPECTED)
