"""The names of one-site operators, as they are typed. The command line reads them without NumPy."""

import re

#: Each spin-½ operator as a multiple of a Pauli one.
SPIN = {"Sx": (0.5, "X"), "Sy": (0.5, "Y"), "Sz": (0.5, "Z"), "S+": (1.0, "+"), "S-": (1.0, "-")}
LISTED = f"X Y Z N + - I {' '.join(SPIN)}"
#: One name in any case. P and M stand for + and −.
PATTERN = r"(?ai:S?[XYZPM+\-−]|[NI])"


def canonical(typed: str) -> str:
    """The library's name for what `PATTERN` has matched."""
    return typed.upper().translate(str.maketrans("PM−", "+--")).capitalize()


def split(typed: str) -> list[str] | None:
    """The names in a word such as ZZ, +- or SzSz, or None if it holds anything else."""
    names = re.findall(PATTERN, typed)
    return list(map(canonical, names)) if "".join(names) == typed else None
