"""Eigenstates of the ring whose momenta are all real."""
