"""Sweeps: the same observables on a grid of chains, computed in parallel into a table that can be resumed.

    settings ──► plan ──► runner ──► tasks ──► local or cluster ──► worker ──► measure
                            └──► table ──► reader ──► rows

Only `measure`, which runs in the workers, imports NumPy.
"""
