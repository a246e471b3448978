"""The decomposition of a circuit into CNOTs and one-qubit gates."""
