"""The dynamical structure factor S^zz(q, ω) of a ring's eigenstate, as a sum over other eigenstates."""

from .api import dynamical_structure_factor
from .result import DynamicalStructureFactor

__all__ = ["DynamicalStructureFactor", "dynamical_structure_factor"]
