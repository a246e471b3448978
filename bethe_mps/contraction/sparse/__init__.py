"""The compiled sweep over the sparse tensor Λ."""
