"""A state against its circuit in another simulator, or against measured counts."""

from .api import compare
from .results import CircuitComparison, CountsComparison

__all__ = ["CircuitComparison", "CountsComparison", "compare"]
