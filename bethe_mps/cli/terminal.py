"""A report on the terminal, and progress bars while it is computed. No text is ever read as markup."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..runtime import progress
from .report import Report, split_complex

if TYPE_CHECKING:
    from rich.console import Console

    from ..checks import Check

_FIRST_ROWS, _LAST_ROWS = 14, 4
_WORKING, _COMPILING = "working", "compiling kernels for their first use"


def _console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "", style: str | None = None) -> None:
    """Print text as it is, never wrapped or cut, so that no number loses digits in a narrow window."""
    _console().out(text, style=style)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value + 0:.15g}" if isinstance(value, float | complex) else str(value)


def _column(values: list[Any]) -> list[str]:
    """Cells with their decimal points in line: twelve decimals, unless fewer are exact for all."""
    if all(isinstance(value, bool | str) for value in values):
        return [_cell(value) for value in values]
    if all(float(value * 2).is_integer() for value in values):
        decimals = 0 if all(float(value).is_integer() for value in values) else 1
    else:
        decimals = 12
    return [f"{value:z.{decimals}f}" for value in values]


def _show_table(report: Report, *, all_rows: bool) -> None:
    n_rows = report.n_rows
    abridged = not all_rows and n_rows > 2 * (_FIRST_ROWS + _LAST_ROWS)
    rows = [*range(_FIRST_ROWS), *range(n_rows - _LAST_ROWS, n_rows)] if abridged else slice(None)
    columns = []
    for name, values in split_complex(report.columns if all_rows else report.brief or report.columns).items():
        cells = [name, *_column(values[rows].tolist())]
        if abridged:
            cells.insert(1 + _FIRST_ROWS, "...")
        width = max(map(len, cells))
        columns.append([cell.rjust(width + 2) for cell in cells])
    header, *lines = map("".join, zip(*columns, strict=True))
    say(f"\n{report.title}", "bold")
    say(header, "cyan")
    say("\n".join(lines) or "  (none)")
    if abridged:
        say(f"  {_FIRST_ROWS + _LAST_ROWS} of {n_rows} rows: --all-rows or --output gives them all", "dim")
    if report.brief and not all_rows:
        say("  --all-rows or --output gives every column", "dim")


def show_checks(checks: list["Check"]) -> None:
    """Print the error of each self-check."""
    if checks:
        say("\nSelf-checks (absolute error)", "bold")
    for check in checks:
        name = check.name.ljust(max(len(other.name) for other in checks))
        verdict, style = ("ok", "green") if check.passed else ("FAILED", "bold red")
        say(f"  {name}  {check.error:.1e}  {verdict}", style)


def show(report: Report, *, all_rows: bool) -> None:
    """Print the summary, the table and the self-checks."""
    width = max(map(len, report.summary))
    say("XXZ chain", "bold")
    for name, value in report.summary.items():
        say(f"  {name.replace('_', ' '):{width}}  {_cell(value)}")
    _show_table(report, all_rows=all_rows)
    show_checks(report.checks)


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the library's progress on standard error, if that is a terminal, and erase it afterwards."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=_console(stderr=True), transient=True, redirect_stdout=False) as bars:
        # This bar pulses throughout, since importing and compiling have no steps to count.
        pulse = bars.add_task(_WORKING, total=None)
        step = bars.add_task("", visible=False)

        def advance(task: str, done: int, total: int) -> None:
            bars.update(step, description=task, completed=done, total=total, visible=done < total)

        def compiling(has_begun: bool) -> None:
            bars.update(pulse, description=_COMPILING if has_begun else _WORKING, refresh=has_begun)

        with progress.listen(advance, compiling=compiling):
            yield
