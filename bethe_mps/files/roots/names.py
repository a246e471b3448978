"""What the name of a column, a key or a list says about its numbers."""

import re

_VARIABLES = {
    "momenta": {"p", "k", "momentum", "momenta"},
    "rapidities": {"λ", "lambda", "lambdas", "lam", "u", "rapidity", "rapidities"},
}
_PARTS = {"real": {"re", "real"}, "imaginary": {"im", "imag", "imaginary"}}
_ROOTS = {"root", "roots", "x", "z"}
_OTHER_QUANTITIES = re.compile(
    r"quantum|qns?|energy|energies|eigenvalues?|delta|δ|twist|sites|magnons|inhomogeneities|residuals?"
    r"|errors?|index|indices|total"
)
LABELS = {"index", "idx", "id", "no", "nr", "n", "i", "j", "a", "k", "root", "number", "quantum", "unnamed"}
ASIDES = {"error", "err", "residual", "note", "notes", "comment", "comments", "remark", "remarks"}
ASIDES |= {"label", "name"}
SETS = {"state", "set", "solution"}

#: A pattern for the names that people give to roots.
ROOT_NAME = f"(?:{'|'.join(sorted(_ROOTS.union(*_VARIABLES.values()), reverse=True))})"


def words_of(name: str) -> set[str]:
    """The words of a name such as Re(p), rapidity_real or imLambda, in lower case."""
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Zλ])", " ", name).lower()))


def _kind(name: str, kinds: dict[str, set[str]]) -> str | None:
    words = words_of(name)
    found = [kind for kind, names in kinds.items() if names & words]
    return found[0] if len(found) == 1 else None


def variable_of(name: str) -> str | None:
    """Whether a name says "momenta" or "rapidities"."""
    return None if "total" in words_of(name) else _kind(name, _VARIABLES)


def part_of(name: str) -> str | None:
    """Whether a name says "real" or "imaginary"."""
    return _kind(name, _PARTS)


def says_roots(name: str) -> bool:
    """Whether a name is one for roots, or for their parts."""
    return bool(variable_of(name) or part_of(name) or words_of(name) & _ROOTS)


def says_otherwise(name: str) -> bool:
    """Whether a name is plainly that of another quantity."""
    is_other = name in ("N", "M", "L", "E", "I") or any(map(_OTHER_QUANTITIES.fullmatch, words_of(name)))
    return is_other and not says_roots(name)


def are_known(names: list[str]) -> bool:
    """Whether each name is a usual one for a column, and one at least is for roots."""
    return any(map(says_roots, names)) and all(
        says_roots(name) or says_otherwise(name) or words_of(name) & (LABELS | ASIDES | SETS)
        for name in names
    )
