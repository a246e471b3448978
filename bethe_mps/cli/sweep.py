"""`bethe-mps sweep`: observables on a grid of chains."""

import dataclasses
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import BetheError
from ..sweeps.parameters import CHAIN
from . import parsing, terminal

_FAILURES_SHOWN = 5
_LIST_FLAGS = {"--magnons", "-M", "--observables", *(flag for each in CHAIN for flag in each.flags)}
# What ends a list: an option, unlike -1 and -pi, or the sweep's file.
_LIST_END = re.compile(r"--|-(?!pi|inf|nan)[a-z]|.*\.toml$", re.IGNORECASE)

Grid: Any = dataclasses.make_dataclass(
    "Grid",
    [
        (each.name, Annotated[list[str] | None, Option(*each.flags, metavar="LIST", help=each.help)], None)
        for each in CHAIN
    ],
)


def gather_lists(arguments: Sequence[str]) -> list[str]:
    """Join the words of each list. The closing -- makes a last option with no list an error too."""
    return parsing.gather_lists([*arguments, "--"], _LIST_FLAGS, _LIST_END, attach=False)[:-1]


def sweep(
    grid: Grid,
    file: Annotated[
        Path | None, Argument(metavar="FILE.toml", help="Settings, which flags override.")
    ] = None,
    magnons: Annotated[
        list[str] | None,
        Option("--magnons", "-M", metavar="LIST", help="Numbers of down spins, or N/2, N/3, ..., or all."),
    ] = None,
    states: Annotated[
        str | None, Option(metavar="ground|all|lowest:K", help="Of each sector. By default the ground state.")
    ] = None,
    observables: Annotated[
        list[str] | None,
        Option(
            metavar="LIST",
            help="Among energy, energy_per_site, total_momentum, energy_variance, log_norm, limit, momenta, "
            "entropy, entropy:ORDER, products such as Z0Z1, +0-3 or Sz0Sz1, profile:A, correlation:AB, "
            "connected:AB and structure_factor:AB. Choose places as in entropy:2@all, entropy@1:4 or "
            "correlation:ZZ@half. By default energy and total_momentum.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The .csv table. By default named after FILE.toml."),
    ] = None,
    workers: Annotated[
        int | None,
        Option("--workers", "-j", metavar="K", help="Local processes. By default one a core; 0 for none."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Compute again the rows that are recorded as failed.")
    ] = False,
) -> None:
    """Scan a grid of chains in parallel, into a CSV table.

    A LIST holds numbers and ranges: START:STOP:STEP, START:STOP:count=K or START:STOP:factor=F, with both
    ends included. Run the same command again to resume. A point that fails is recorded with its cause.

    \b
    For example:
      bethe-mps sweep -N 20 40 -M 4 --delta -0.9:1:0.1 --observables energy Z0Z1 -o scan.csv
      bethe-mps sweep -N 12 -M 3 --delta 1 --states all --observables energy entropy -o all.csv
      bethe-mps sweep scan.toml --scheduler tcp://127.0.0.1:8786
    """
    from ..sweeps import api

    try:
        with terminal.progress_bars():
            result = api.sweep(
                file,
                output=output,
                n_magnons=magnons,
                states=states,
                observables=observables,
                workers=workers,
                scheduler=scheduler,
                retry_failed=retry_failed,
                **vars(grid),
            )
    except KeyboardInterrupt:
        print("Interrupted. Finished rows are kept: run the same command to resume.", file=sys.stderr)
        raise
    terminal.say(
        f"{str(result.path)!r} has {result.n_rows} rows: {result.n_new} computed, "
        f"{result.n_rows - result.n_new} already there, {len(result.failures)} failed"
    )
    for failure in result.failures[:_FAILURES_SHOWN]:
        place = ", ".join(
            f"{name} = {value}" for name, value in failure.items() if name != "error" and value is not None
        )
        terminal.say(f"  {place}: {failure['error']}", "yellow")
    if result.failures:
        raise BetheError(
            f"{len(result.failures)} of {result.n_rows} rows failed: the column 'error' has each cause, and "
            "--retry-failed computes them again"
        )
