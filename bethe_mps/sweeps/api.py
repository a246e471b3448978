"""`sweep`, and the summary that it returns."""

import reprlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import atomic, text
from ..runtime import arguments
from . import settings, table
from .plan import Plan
from .runner import Runner
from .tasks import WHOLE_SECTOR

_MOST_WORKERS = 1024


@dataclass(frozen=True)
class SweepResult:
    """The summary of a finished sweep, as `sweep` returns it.

    Attributes
    ----------
    path
        The CSV file that holds the results. `pandas.read_csv` can read it.
    n_rows, n_new
        The number of rows in the file, and how many of them this call computed.
    failures
        One dictionary for each row that failed, with the chain's parameters, the `state` and the `error`.
    """

    path: Path
    n_rows: int
    n_new: int
    failures: list[dict[str, Any]] = field(repr=False)

    def __repr__(self) -> str:
        counts = f"{self.n_rows} rows, {self.n_new} new, {len(self.failures)} failed"
        return f"<SweepResult: {counts}, in {str(self.path)!r}>"


def _output(path: Any, file: text.FilePath | None) -> Path:
    if path is None:
        raise InputError("the sweep needs output (--output): name a .csv file for its results")
    name = text.file_name(path, "output")
    if Path(path).suffix.lower() != ".csv":
        raise InputError(f"the name of {name} must end in .csv")
    atomic.require_separate([("output", path)], [] if file is None else [("the sweep file", file)])
    return atomic.writable(path)


def sweep(
    file: text.FilePath | None = None,
    *,
    output: text.FilePath | None = None,
    n_sites: Any = None,
    n_magnons: Any = None,
    delta: Any = None,
    states: str | None = None,
    observables: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    retry_failed: bool = False,
    **chain: Any,
) -> SweepResult:
    """Compute observables on a grid of chains, in parallel, and write them to a CSV table.

    If the table already holds a part of this sweep, only the missing rows are computed, and those that were
    edited. A point that fails is recorded with its error message, and does not stop the others.

    Parameters
    ----------
    file
        A TOML file whose keys are these keywords. Keywords that are given override it.
    output
        The .csv file to write. By default it is named after `file`.
    n_sites, n_magnons, delta, **chain
        The axes of the grid, with any other parameter of `XXZChain`, such as `twist`. Each is a number, a
        range such as "-1:1:0.1" or "0:pi:count=9", or a sequence of these. `n_magnons` may also be "N/2",
        "N/3", … or "all".
    states
        "ground" (the default) measures the ground state of each sector, "all" measures every state, and
        "lowest:5" the five of lowest energy.
    observables
        Names such as "energy", "total_momentum", "entropy", "Z0Z1" and "correlation:ZZ". The default is the
        energy and the total momentum.
    workers
        The number of local processes, by default one for each core. With 0, the caller does the work.
    scheduler
        The address of a Dask scheduler, or a Dask client or cluster, to use in place of local processes.
    retry_failed
        Whether to compute again the rows that the table records as failed.

    Raises
    ------
    InputError
        If `output` holds anything but this sweep, or another sweep is writing it.
    """
    keywords = {"n_sites": n_sites, "n_magnons": n_magnons, "delta": delta, "states": states}
    keywords |= {"observables": observables, "output": output, "workers": workers, "scheduler": scheduler}
    chosen = settings.gather(file, keywords | chain)
    plan = Plan(chosen)
    workers, scheduler = chosen.get("workers"), chosen.get("scheduler")
    if workers is not None:
        workers = arguments.integer(workers, "workers", 0, _MOST_WORKERS)
        if scheduler is not None:
            raise InputError(
                "workers counts local processes, which a scheduler replaces: give one of the two"
            )
    if not isinstance(retry_failed, bool):
        raise InputError(f"retry_failed must be True or False, not {reprlib.repr(retry_failed)}")
    with table.opened(_output(chosen.get("output"), file), plan) as results:
        if retry_failed:
            results.tidy(lambda _, entry: bool(entry.error))
        Runner(plan, results).run(workers, scheduler)
        results.tidy()
        failures = [
            dict(zip(plan.names, plan.points[point], strict=True))
            | {"state": None if state == WHOLE_SECTOR else state, "error": entry.error}
            for point, state, entry in results.entries()
            if entry.error
        ]
        return SweepResult(results.path, sum(map(len, results.rows.values())), results.n_new, failures)
