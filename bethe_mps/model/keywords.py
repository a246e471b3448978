"""What to tell a user who names a parameter of the chain as other libraries and papers do."""

import difflib
import functools
import inspect
import reprlib
from typing import Any, TypeVar

from ..errors import CallError

_Class = TypeVar("_Class", bound=type)

_UNITS = (
    "H = Σ (XX + YY + Δ ZZ) is in Pauli matrices, and has no coupling to set. For "
    "Σ [J (SxSx + SySy) + Jz SzSz] with J > 0, give delta = Jz/J, and multiply our energies by J/4"
)
_ADVICE = {
    "j jx jy jz jxx jyy jzz jxy jperp jpar j1 coupling exchange t hopping": _UNITS,
    "h hz b bz field magneticfield mu": (
        "a uniform field changes no eigenstate, so choose the sector with n_magnons, and add h (N − 2M) to "
        "the energy for a term h Σ Z in Pauli matrices. An open chain takes left_field and right_field"
    ),
    "hx hy bx by g": "a transverse field does not conserve the magnons, so it has no Bethe states",
    "hl hr hleft hright": "the fields on the ends of an open chain are left_field and right_field",
    "l n sites length size nspins nqubits numsites numqubits": "the number of sites is n_sites",
    "pbc obc bc periodic open cyclic boundaries boundaryconditions": (
        "the chain is a ring unless you give boundary='open'"
    ),
    "d δ anisotropy gamma eta": "the anisotropy is delta, which is Δ = cos γ = cosh η",
    "phi φ flux theta": "the phase across the closing bond is twist, in radians",
    "m magnons nmagnons sz nup ndown": (
        "the number of down spins belongs to a state, as in chain.ground_state(n_magnons=4)"
    ),
    "s spin": "every spin is ½, and H = Σ (XX + YY + Δ ZZ) is in Pauli matrices",
}


def advice(keyword: str) -> str | None:
    """What stands here for a keyword that is common elsewhere."""
    word = keyword.lower().replace("_", "")
    return next((text for words, text in _ADVICE.items() if word in words.split()), None)


def _unknown(keywords: list[str], known: list[str]) -> str:
    def hint(keyword: str) -> str:
        near = difflib.get_close_matches(keyword[:50].lower(), known, 1)
        return advice(keyword) or (f"it may be {near[0]}" if near else _UNITS)

    by_hint: dict[str, list[str]] = {}
    for keyword in keywords:
        by_hint.setdefault(hint(keyword), []).append(reprlib.repr(keyword))
    return " ".join(f"For {' and '.join(names)}: {text}." for text, names in by_hint.items())


def explained(chain: _Class) -> _Class:
    """Make a class of chains answer a call that does not fit its signature with advice."""
    original = chain.__init__  # type: ignore[misc]
    signature = inspect.signature(chain)
    known = list(signature.parameters)
    usage = f"It takes {', '.join(known)}, of which the first two are required and the rest need their names"

    @functools.wraps(original)
    def checked(self: Any, /, *values: Any, **keywords: Any) -> None:
        if unknown := [keyword for keyword in keywords if keyword not in known]:
            name = reprlib.repr(unknown[0])
            raise CallError(f"{chain.__name__} has no parameter {name}. {_unknown(unknown, known)} {usage}")
        try:
            signature.bind(*values, **keywords)
        except TypeError as error:
            raise CallError(f"{chain.__name__}: {error}. {usage}") from None
        original(self, *values, **keywords)

    chain.__init__ = checked  # type: ignore[misc]
    return chain
