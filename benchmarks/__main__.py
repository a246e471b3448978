"""Run the benchmarks and print their table. The exit status is 1 if a target is missed."""

import argparse
import os
import sys

from threadpoolctl import threadpool_limits

from . import harness
from .jobs import JOBS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that the jobs run")
    options = parser.parse_args()
    if unknown := [name for name in options.jobs if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]!r}: choose from {', '.join(JOBS)}")
    # Peers get every core, whatever the environment says.
    with threadpool_limits(os.cpu_count(), user_api="blas"):
        rows = [JOBS[name](quick=options.quick) for name in options.jobs or JOBS]
        print(harness.table(rows), harness.machine(), sep="\n\n")
    return 0 if all(row.meets_target for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
