"""Solutions of the Bethe equations, one module for each family."""
