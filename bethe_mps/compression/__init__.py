"""Truncated matrix product states of Bethe eigenstates, for fillings at which 2^M is out of reach."""
