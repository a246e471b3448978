"""Amplitudes of single configurations."""
