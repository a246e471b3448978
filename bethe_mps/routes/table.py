"""Every route. A new one is a module in this folder and an entry here."""

from .closed_form import ClosedForm
from .determinants import Determinants
from .form_factors import FormFactors
from .gaudin import GaudinMatrix
from .long_ring import LongRing
from .short_distance import MultipleSum
from .sweep import Sweep

#: These take a `BetheEngine`, and contract any wavefunction.
CONTRACTIONS = (Determinants, LongRing, Sweep)
#: These take the `Definition` of an eigenstate, and need only its roots.
FORMULAS = (FormFactors, GaudinMatrix, MultipleSum, ClosedForm)
