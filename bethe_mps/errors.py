"""The ways in which the library refuses. Each message names the cause and the mend."""


class BetheError(Exception):
    """Base class of every refusal."""


class InputError(BetheError, ValueError):
    """An argument is malformed or out of range."""


class ZeroStateError(InputError):
    """The wavefunction of these roots vanishes, so it has no normalised state."""


class SolverError(BetheError):
    """The Bethe equations have no solution of the kind asked for, or none was found."""


class PrecisionError(BetheError):
    """The result cannot be given to the stated accuracy."""


class TooLargeError(BetheError, MemoryError):
    """The work would not fit in memory."""
