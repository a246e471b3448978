"""Solutions of the Bethe equations of the open chain."""
