"""Amplitudes and observables, by contraction of the Bethe tensors."""
