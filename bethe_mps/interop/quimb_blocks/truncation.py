"""Truncating a bond of blocks by the rules that quimb applies to a dense one.

symmray's own truncation has no `renorm`, exceeds `max_bond` when two sectors have an equal value, and can
discard every value. So the bond is split whole, and cut here.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import symmray as sr

#: The power of the singular values that the left and the right tensor take.
_SHARES = {"left": (1.0, 0.0), "right": (0.0, 1.0), "both": (0.5, 0.5)}
_POWERS = {"rel": 2, "abs": 2, "sum2": 2, "rsum2": 2, "sum1": 1, "rsum1": 1}
_DEFAULTS: dict[str, Any] = {
    "cutoff": "auto",
    "cutoff_mode": "rel",
    "max_bond": None,
    "renorm": None,
    "absorb": "both",
}


def is_handled(options: dict[str, Any]) -> bool:
    """Whether these options of quimb ask for a truncated SVD, and for nothing else."""
    given = _DEFAULTS | {"method": "auto"} | options
    return (
        options.keys() <= {*_DEFAULTS, "method"}
        and given["method"] in ("auto", "svd")
        and given["cutoff_mode"] in _POWERS
        and given["absorb"] in ("left", "right", "both")
        and bool(given["cutoff"] or given["max_bond"] or given["renorm"])
    )


def _n_kept(values: np.ndarray, cutoff: Any, mode: str, max_bond: int | None) -> int:
    """How many of some singular values to keep. They are in decreasing order."""
    cutoff = 1e-10 if cutoff == "auto" else cutoff or 0
    sizes = values if mode in ("rel", "abs") else np.cumsum(values[::-1] ** _POWERS[mode])[::-1]
    threshold = cutoff * sizes[0] if mode.startswith("r") else cutoff
    count = max(1, int(np.sum(sizes > threshold))) if cutoff > 0 else len(values)
    return min(count, max_bond) if max_bond and max_bond > 0 else count


def _cut(tensor: Any, bond: str, kept: dict[int, np.ndarray], share: float) -> None:
    data, axis = tensor.data, tensor.inds.index(bond)
    blocks = {}
    for sector, block in data.blocks.items():
        if (values := kept.get(sector[axis])) is not None:
            block = block.swapaxes(axis, -1)[..., : len(values)] * values**share
            blocks[sector] = block.swapaxes(axis, -1)
    indices = list(data.indices)
    indices[axis] = sr.BlockIndex(
        {charge: len(values) for charge, values in kept.items()}, indices[axis].dual
    )
    tensor.modify(data=data.copy_with(indices=tuple(indices), blocks=blocks))


def truncate(split: Callable[..., Any], left: Any, right: Any, options: dict[str, Any]) -> None:
    """Truncate the bond between two tensors, in place.

    Parameters
    ----------
    split
        A function of quimb that takes the options of an SVD, and writes its factors into the two tensors.
    options
        Options for which `is_handled` holds.
    """
    given, info = _DEFAULTS | options, dict[Any, Any]()
    split(method="svd", cutoff=0.0, absorb=None, info=info)
    (spectrum,) = info.values()
    charges = np.concatenate([np.full(len(block), charge) for charge, block in spectrum.blocks.items()])
    values = np.concatenate(list(spectrum.blocks.values()))
    order = np.argsort(-values, kind="stable")
    order = order[: _n_kept(values[order], given["cutoff"], given["cutoff_mode"], given["max_bond"])]
    scale = 1.0
    if given["renorm"] and values.any():
        power = _POWERS[given["cutoff_mode"]] if given["renorm"] is True else given["renorm"]
        scale = (np.sum(values**power) / np.sum(values[order] ** power)) ** (1 / power)
    kept = {int(charge): scale * values[order[charges[order] == charge]] for charge in set(charges[order])}
    (bond,) = left.bonds(right)
    for tensor, share in zip((left, right), _SHARES[given["absorb"]], strict=True):
        _cut(tensor, bond, kept, share)
