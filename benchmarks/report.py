"""The file of results, and the Markdown that is made from it. Nothing is measured here."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bethe_mps.files.atomic import replacing

from . import plots
from .harness import Row, figure

#: For each job, the fields of its `Result`, and the `machine` that it ran on.
Results = dict[str, dict[str, Any]]


def write(path: Path, text: str) -> None:
    """Replace a file in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as stream:
        stream.write(text.encode())


def load(path: Path) -> Results:
    """The results so far, if there are any."""
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def save(path: Path, results: Results) -> None:
    """Write what `load` reads."""
    write(path, json.dumps(results, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def _rows(results: Results) -> list[Row]:
    return [Row(**row) for result in results.values() for row in result["rows"]]


def _table(heads: list[str], lines: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [heads, ["---"] * len(heads), *lines])


def _timings(rows: Iterable[Row]) -> str:
    return _table(
        ["job", "result", "time"],
        ([row.job, figure(row.reached) + row.unit, row.measured.removeprefix("in ")] for row in rows),
    )


def _target(row: Row) -> str:
    if row.at_least is not None:
        return f"at least {figure(row.at_least)}{row.unit}"
    return "" if row.at_most is None else f"at most {figure(row.at_most)}{row.unit}"


def table(results: Results) -> str:
    """Every row beside its target, for the terminal."""
    verdicts = {True: "yes", False: "**no**", None: ""}
    return _table(
        ["job", "measured", "reached", "target", "met"],
        (
            [row.job, row.measured, figure(row.reached) + row.unit, _target(row), verdicts[row.meets_target]]
            for row in _rows(results)
        ),
    )


def measurements(results: Results) -> str:
    """Every row, for the manual."""
    return _timings(_rows(results))


def headlines(results: Results) -> str:
    """The rows that the README repeats."""
    return _timings(row for row in _rows(results) if row.headline)


def hardware(results: Results) -> str:
    """The machine, or the machines with the jobs that ran on each."""
    names = defaultdict(list)
    for name, result in results.items():
        names[result["machine"]].append(f"`{name}`")
    if len(names) == 1:
        return f"Measured on {next(iter(names))}."
    return "\n".join(f"- {', '.join(jobs)}: measured on {machine}." for machine, jobs in names.items())


def sections(results: Results, folder: Path, figures: str) -> dict[str, str]:
    """Give the parts of a page that lies in `folder`, and draw its plots into `folder`/`figures`."""
    drawn = plots.draw({name: result["points"] for name, result in results.items()}, folder / figures)
    return {
        "table": f"{measurements(results)}\n\n{hardware(results)}",
        **{
            name: f"![{text}]({figures}/{name}.png)" if name in drawn else ""
            for name, text in plots.CAPTIONS.items()
        },
        "methods": _table(["job", "method"], ([f"`{name}`", job["method"]] for name, job in results.items())),
    }


def fill(path: Path, parts: dict[str, str]) -> None:
    """Put each part between the lines `<!-- bench:name -->` and `<!-- /bench:name -->` of a page."""
    text = path.read_text(encoding="utf-8")
    for name, part in parts.items():
        before, opening, rest = text.partition(f"<!-- bench:{name} -->")
        _, closing, after = rest.partition(f"<!-- /bench:{name} -->")
        if not closing:
            raise ValueError(f"{path.name} needs the lines <!-- bench:{name} --> and <!-- /bench:{name} -->")
        text = f"{before}{opening}\n\n{part}\n\n{closing}{after}"
    write(path, text)


def render_docs(results: Results, root: Path) -> None:
    """Update the manual, its plots and the README."""
    folder = root / "docs" / "explanations"
    fill(folder / "performance.md", sections(results, folder, "../figures"))
    fill(root / "README.md", {"headlines": headlines(results)})


def render_page(results: Results, folder: Path) -> None:
    """Write a page of its own, and its plots, into a folder."""
    parts = sections(results, folder, "figures").values()
    write(folder / "performance.md", "\n\n".join(filter(None, parts)) + "\n")
