"""Determinants for the free magnons of Δ = 0."""
