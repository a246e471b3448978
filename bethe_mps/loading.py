"""`load`: a state from the file that `BetheState.save` wrote."""

from .chain import XXZChain
from .errors import InputError, PrecisionError
from .files import state_file, text
from .state import BetheState


def load(path: text.FilePath) -> BetheState:
    """The saved state, with its roots bit for bit.

    Raises
    ------
    InputError
        If the file is damaged, edited or from a newer version, or calls roots an eigenstate that are not one.
    """
    content = text.read_text(path, "state")
    try:
        document = state_file.read_document(content)
        chain = XXZChain(**document["chain"])
        roots = state_file.roots_of(document["roots"], chain.delta)
        if len(roots) > chain.n_sites:
            raise InputError(f"{len(roots)} roots do not fit on {chain.n_sites} sites")
        labels = state_file.labels_of(document)
        if not labels["is_eigenstate"]:
            chain._refuse_vanishing(roots)
        elif _has_repeats(document["roots"]):
            raise InputError("two of its roots are equal, so the wavefunction vanishes")
        if "inhomogeneities" in document:
            labels["shifts"] = state_file.roots_of(document["inhomogeneities"], chain.delta)
            if labels["is_eigenstate"] or len(labels["shifts"]) != chain.n_sites:
                raise InputError("its inhomogeneities do not fit the state. Save the state again")
        state = BetheState(chain, roots, **labels)
        state_file.require_solution(state)
    except (InputError, PrecisionError) as error:
        raise InputError(f"{text.file_name(path, 'state')}: {error}") from None
    return state


def _has_repeats(parts: dict[str, list[str | float]]) -> bool:
    return len(set(zip(parts["real"], parts.get("imag", parts["real"]), strict=True))) < len(parts["real"])
