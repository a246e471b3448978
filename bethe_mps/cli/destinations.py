"""The options that say where a report goes, shared by every command."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import InputError
from ..files import atomic
from . import formats, plots, terminal
from .report import Report

# Every other path on a command line is taken for an input.
_WRITING_FLAGS = ("--output", "--plot", "--save", "--qasm")


def _check_path(path: Path, option: str, suffixes: Collection[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {str(path)!r}: the name must end in {' or '.join(suffixes)}")


def check_files(files: Iterable[tuple[str, Path]]) -> None:
    """Refuse, before any work, a command whose `files`, each after its flag, would overwrite one another."""
    outputs: list[atomic.Named] = []
    inputs: list[atomic.Named] = []
    for flag, path in files:
        (outputs if flag in _WRITING_FLAGS else inputs).append((flag, path))
    atomic.require_separate(outputs, inputs)


@dataclass(frozen=True)
class Destinations:
    """The files to write. Making this checks their suffixes, so a bad one is refused before any work."""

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
