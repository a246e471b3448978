"""Eigenstates of the ring with complex roots: strings, droplets, limits and whole sectors."""
