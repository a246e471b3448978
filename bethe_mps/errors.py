"""The errors that the library raises. Each message says what went wrong and what to change."""

_LONGEST_CAUSE = 1000


class BetheError(Exception):
    """The base class of every error that the library raises on purpose."""


class InputError(BetheError, ValueError):
    """An argument is malformed or out of range. This is also a `ValueError`."""


class CallError(InputError, TypeError):
    """A call has an unknown keyword, or lacks an argument. This is also a `TypeError`, as Python's own is."""


class ZeroStateError(InputError):
    """The wavefunction of these roots vanishes, so it cannot be normalised."""


class SolverError(BetheError):
    """The Bethe equations have no solution of the kind asked for, or none was found."""


class PrecisionError(BetheError):
    """The result cannot be given to the accuracy that the library promises, so none is returned."""


class TooLargeError(BetheError, MemoryError):
    """The calculation would need too much memory or time. This is also a `MemoryError`."""


def cause(error: BaseException) -> str:
    """An exception as one printable line. It starts with a name, so no spreadsheet takes it for a formula."""
    words = " ".join(f"{type(error).__name__}: {error}".split())[:_LONGEST_CAUSE]
    return "".join(letter if letter.isprintable() else "?" for letter in words)
