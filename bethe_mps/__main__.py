"""`python -m bethe_mps`, the same as the command `bethe-mps`."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
