"""A state against its circuit in another simulator, or against measured counts, and the energy of counts."""

from .api import compare
from .energy import MeasuredEnergy, measured_energy
from .results import CircuitComparison, CountsComparison

__all__ = ["CircuitComparison", "CountsComparison", "MeasuredEnergy", "compare", "measured_energy"]
