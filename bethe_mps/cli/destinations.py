"""The options that say where a report goes, shared by every command."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import InputError
from ..files import atomic
from . import formats, plots, terminal
from .report import Report


def _check_path(path: Path, option: str, suffixes: Collection[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {str(path)!r}: the name must end in {' or '.join(suffixes)}")
    atomic.writable(path)


@dataclass(frozen=True)
class Destinations:
    """The files to write. Making this checks their paths, so a bad one is refused before any work."""

    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write every row and digit to a .csv or .json file. Repeatable.",
        ),
    ] = None
    plot: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Draw the table in a .png, .pdf or .svg file. Repeatable."),
    ] = None
    all_rows: Annotated[bool, Option("--all-rows", help="Print a long table in full.")] = False

    def __post_init__(self) -> None:
        for path in self.output or ():
            _check_path(path, "--output", formats.WRITERS)
        for path in self.plot or ():
            _check_path(path, "--plot", plots.SUFFIXES)

    def check_other(self, path: Path, option: str) -> None:
        """Refuse a further file, named by `option`, that cannot be written or is one of these."""
        if atomic.writable(path) in map(atomic.writable, [*(self.output or ()), *(self.plot or ())]):
            raise InputError(
                f"{option} {str(path)!r} is also named by --output or --plot: give it a file of its own"
            )

    def _write(self, report: Report) -> None:
        for path in self.output or ():
            with atomic.replacing(path) as stream:
                formats.WRITERS[path.suffix.lower()](report, stream)
        for path in self.plot or ():
            with atomic.replacing(path) as stream:
                plots.write(report, path, stream)

    def deliver(self, report: Report) -> None:
        """Write the files and print the report. If a self-check failed, show only the checks, and refuse."""
        from .. import checks

        if not all(check.passed for check in report.checks):
            terminal.show_checks(report.checks)
            checks.require(report.checks)
        # Files come first, so a closed pipe cannot cost them. If they fail, the screen gets every row.
        try:
            self._write(report)
        except Exception:
            terminal.show(report, all_rows=True)
            raise
        terminal.show(report, all_rows=self.all_rows)
        if paths := [*(self.output or ()), *(self.plot or ())]:
            terminal.say(f"\nWrote {', '.join(repr(str(path)) for path in paths)}")
