"""Solutions of the Bethe equations: what all chains share here, and the solvers of each in a folder."""
