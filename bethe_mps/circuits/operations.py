"""The elementary operations that every circuit is decomposed into. Qubit j is site j."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class OneQubit(NamedTuple):
    """A 2×2 unitary on one qubit. Its phase is kept, so that a circuit has the right global phase."""

    qubit: int
    matrix: NDArray[np.complex128]


class Cnot(NamedTuple):
    """Flip `target` if `control` is 1."""

    control: int
    target: int


Operation = OneQubit | Cnot
