"""The Algebraic Bethe Circuit: its gates, and their synthesis into CNOTs."""
