"""The search for a cheap circuit of gates between neighbours that reaches a given fidelity."""
