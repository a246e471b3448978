"""The command `bethe-mps`: arguments in, tables, files and plots out, and no physics.

Each command is a module, listed in `app`. It takes a `StateOptions` and a `Destinations`, builds a `Report`
and delivers it. NumPy and all that is heavier are imported inside functions, so `--help` answers at once.
"""

import sys
import traceback
from collections.abc import Sequence

from ..errors import cause

UNEXPECTED = 3
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    try:
        from .app import run

        return run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except SystemExit:
        raise
    except BaseException as error:  # A panic in a Rust extension, such as Qiskit's, is no `Exception`.
        if sys.flags.dev_mode:
            traceback.print_exc()
        print(
            f"error: unexpected failure, which says nothing about your state or data ({cause(error)}). To "
            "see where, run it again with PYTHONDEVMODE=1",
            file=sys.stderr,
        )
        return UNEXPECTED
