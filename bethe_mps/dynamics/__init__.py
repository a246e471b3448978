"""Sums over the eigenstates of a ring: dynamical structure factors, and correlators with a bound."""

from .api import dynamical_structure_factor
from .bounded import BoundedCorrelation, bounded_correlation
from .result import DynamicalStructureFactor

__all__ = [
    "BoundedCorrelation",
    "DynamicalStructureFactor",
    "bounded_correlation",
    "dynamical_structure_factor",
]
