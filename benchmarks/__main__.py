"""Run the benchmarks, merge them into benchmarks/results.json, and write them into the docs.

The exit status is 1 if a job fails, as when a peer has another answer. A missed target is only marked, in the
table on the terminal. The pages get the measurements alone.
"""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from unittest import mock

from threadpoolctl import threadpool_limits

import bethe_mps as bm

from . import harness, report
from .jobs import JOBS

ROOT = Path(__file__).parents[1]


def _run(name: str, *, quick: bool) -> dict[str, Any]:
    result = JOBS[name](quick=quick)
    if quick:  # The targets are for the full sizes.
        result = replace(result, rows=[replace(row, at_least=None, at_most=None) for row in result.rows])
    return asdict(result) | {"machine": harness.machine()}


def measure(names: Sequence[str], path: Path, *, quick: bool) -> list[str]:
    """Run jobs, saving after each, and give the names of those that failed. They lose their old results."""
    failed = []
    # Everything gets every core, whatever the environment says.
    with threadpool_limits(harness.CORES), mock.patch.dict(os.environ, BETHE_MPS_THREADS=str(harness.CORES)):
        for name in names:
            print(f"{name}: ", end="", file=sys.stderr, flush=True)
            start, result = time.perf_counter(), None
            try:
                result = _run(name, quick=quick)
                print(f"{time.perf_counter() - start:.0f} s", file=sys.stderr)
            except ModuleNotFoundError as error:
                print(f"FAILED: {error}. `make bench` installs the peers", file=sys.stderr)
                failed.append(name)
                continue
            except (harness.DisagreementError, bm.BetheError) as error:
                print(f"FAILED: {error}", file=sys.stderr)
                failed.append(name)
            merged = report.load(path) | {name: result}
            report.save(path, {job: kept for job in JOBS if (kept := merged.get(job))})
    return failed


def main(arguments: Sequence[str] | None = None, *, root: Path = ROOT) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="small sizes, written to out/bench alone")
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--measure-only", action="store_true", help="leave the pages and plots as they are")
    only.add_argument("--render-only", action="store_true", help="write them from the saved results")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.jobs if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]!r}: choose from {', '.join(JOBS)}")
    path = root / ("out/bench" if options.quick else "benchmarks") / "results.json"
    if options.render_only and options.jobs:
        parser.error("--render-only writes every saved job: name none")
    if options.render_only and not path.exists():
        parser.error(f"there is no {path} to render: run the benchmarks first")

    failed = [] if options.render_only else measure(options.jobs or list(JOBS), path, quick=options.quick)
    results = report.load(path)
    print(report.table(results), report.hardware(results), sep="\n\n")
    if failed:
        print(f"failed: {', '.join(failed)}. No page was written.", file=sys.stderr)
        return 1
    if options.measure_only:
        return 0
    if options.quick:
        report.render_page(results, path.parent)
    else:
        report.render_docs(results, root)
    return 0


if __name__ == "__main__":
    sys.exit(main())
