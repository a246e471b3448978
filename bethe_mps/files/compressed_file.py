"""The binary file of a compressed state.

    bethe-mps compressed state 1 ⏎   header in JSON ⏎   exact state   table of blocks   entries   SHA-256

Nothing in it is packed, so the header fixes its length, and reading it takes as much memory as it has bytes.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compression.sandwich import Site, Sizes
from ..errors import InputError, PrecisionError
from ..model.hamiltonian import Hamiltonian
from ..runtime import arguments, memory
from ..solver.definition import Definition
from . import atomic, state_file, text

VERSION = 1

_SIGNATURE = b"bethe-mps compressed state "
_LONGEST_LINE = 1000
_COUNTS = ("exact_bytes", "n_blocks", "n_entries")
_KEYS = {"chain", "is_flipped", "energy", "mismatch", *_COUNTS}
_INTEGER, _ENTRY = np.dtype("<i8"), np.dtype("<c16")
_COLUMNS, _DIGEST_BYTES = 5, 32
# What the Python objects round one block take.
_BLOCK_BYTES = 600
# Rounding leaves a tensor this close to an isometry.
_ISOMETRY = 1e-11
_AGAIN = "Save the state again"


class Contents(NamedTuple):
    """A compressed state as plain data.

    Attributes
    ----------
    sites
        Its right-canonical tensors: those of the reversed spins, if it `is_flipped`.
    exact
        The eigenstate that it approximates. A state from release 0.1.0 does not know its roots, and has in
        their place their energy and its own measured mismatch with their transfer matrices.
    """

    chain: Hamiltonian
    is_flipped: bool
    sites: Sequence[Site]
    exact: Definition | tuple[float, float]


def _parts(state: Contents) -> Iterator[Any]:
    """The buffers that make up the file, but for its checksum."""
    exact, energy, mismatch = b"", None, None
    if isinstance(state.exact, Definition):
        exact = state_file.encoded(state.exact)
    else:
        energy, mismatch = map(float, state.exact)
    rows = [(j, *key, *block.shape) for j, site in enumerate(state.sites) for key, block in site.items()]
    table = np.array(rows, dtype=_INTEGER)
    counts = len(exact), len(table), int(table[:, 3] @ table[:, 4])
    header = {"chain": state.chain.parameters, "is_flipped": bool(state.is_flipped)}
    header |= {"energy": energy, "mismatch": mismatch, **dict(zip(_COUNTS, counts, strict=True))}
    yield b"%s%d\n%s\n" % (_SIGNATURE, VERSION, json.dumps(header).encode())
    yield exact
    yield table
    for site in state.sites:
        yield from (np.ascontiguousarray(block, dtype=_ENTRY) for block in site.values())


def write(state: Contents, path: text.FilePath) -> None:
    """Write the state to `path`, whole or not at all."""
    text.file_name(path, "state")
    digest = hashlib.sha256()
    with atomic.replacing(path) as stream:
        for part in _parts(state):
            digest.update(part)
            stream.write(part)
        stream.write(digest.digest())


def is_compressed(path: text.FilePath) -> bool:
    """Whether this is an ordinary file that starts as those of `write` do. A pipe is left unread."""
    text.file_name(path, "state")
    try:
        if not os.path.isfile(found := os.path.expanduser(path)):
            return False
        with open(found, "rb") as stream:
            return stream.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read(path: text.FilePath) -> Contents:
    """The state that `write` wrote."""
    name = text.file_name(path, "state")
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            return _contents(*_sections(stream, name))
    except (InputError, PrecisionError) as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _header(first: bytes, second: bytes) -> dict[str, Any]:
    if not (found := re.fullmatch(_SIGNATURE + rb"([1-9][0-9]{0,8})\n", first)):
        raise InputError(f"its first line is damaged, perhaps by a program that took it for text. {_AGAIN}")
    state_file.require_version(int(found[1]), VERSION)
    try:
        header = json.loads(second)
    except (ValueError, RecursionError):
        raise InputError(f"its header is damaged or cut short. {_AGAIN}") from None
    state_file.check_keys(header, _KEYS, _KEYS)
    for key in _COUNTS:
        arguments.integer(header[key], f"its {key}", 0, text.MOST_BYTES if key == "exact_bytes" else 10**15)
    return dict(header)


def _sections(stream: BinaryIO, name: str) -> tuple[dict[str, Any], bytes, NDArray[Any], NDArray[Any]]:
    """The header, the exact state, the table and the entries, if the length and the checksum are right."""
    lines = [stream.readline(_LONGEST_LINE) for _ in range(2)]
    header = _header(*lines)
    n_exact, n_blocks, n_entries = (header[key] for key in _COUNTS)
    n_bytes = n_exact + _COLUMNS * _INTEGER.itemsize * n_blocks + _ENTRY.itemsize * n_entries
    expected, actual = stream.tell() + n_bytes + _DIGEST_BYTES, os.fstat(stream.fileno()).st_size
    if actual != expected:
        fault = "cut short" if actual < expected else "added to"
        raise InputError(
            f"it has {actual:,} bytes where its header says {expected:,}, so it was {fault} or damaged. "
            + _AGAIN
        )
    size = n_bytes + 10 * n_exact + _BLOCK_BYTES * n_blocks
    memory.require(size, f"loading {name}", "load it where there is more memory")
    parts: list[Any] = [
        bytearray(n_exact),
        np.empty(_COLUMNS * n_blocks, _INTEGER),
        np.empty(n_entries, _ENTRY),
    ]
    digest = hashlib.sha256(b"".join(lines))
    for part in parts:
        stream.readinto(part)  # type: ignore[attr-defined]
        digest.update(part)
    if stream.read(_DIGEST_BYTES) != digest.digest():
        raise InputError(f"its checksum does not match, so it was damaged or edited. {_AGAIN}")
    return header, bytes(parts[0]), parts[1].reshape(n_blocks, _COLUMNS), parts[2]


def _contents(header: dict[str, Any], exact: bytes, table: NDArray[Any], entries: NDArray[Any]) -> Contents:
    chain = state_file.chain_of(header["chain"])
    is_flipped = arguments.truth(header["is_flipped"], "its is_flipped")
    sites = _sites(table, entries, chain.n_sites)
    n_magnons = _checked_magnons(sites)
    if not exact:
        energy, mismatch = (arguments.real(header[key], f"its {key}") for key in ("energy", "mismatch"))
        return Contents(chain, is_flipped, sites, (energy, abs(mismatch)))
    state = state_file.decoded(text.decode(exact, "its exact state"))
    described = state.chain, state.is_flipped, len(state.roots), state.is_eigenstate
    if described != (chain, is_flipped, n_magnons, True):
        raise InputError(f"its roots are not those of an eigenstate of its chain and sector. {_AGAIN}")
    return Contents(chain, is_flipped, sites, state)


def _sites(table: NDArray[Any], entries: NDArray[Any], n_sites: int) -> list[Site]:
    """The tensors, as views of the entries."""
    if not (
        n_sites <= len(table)
        and table.min() >= 0
        and table[:, 0].max() < n_sites
        and table[:, 1].max() <= 1
        and table[:, 3:].min() >= 1
        and table[:, 3:].prod(axis=1, dtype=float).sum() == len(entries)
    ):
        raise InputError(f"its table of blocks does not fit its chain and its entries. {_AGAIN}")
    sites: list[Site] = [{} for _ in range(n_sites)]
    start = 0
    for site, spin, sector, n_rows, n_columns in table.tolist():
        if (spin, sector) in sites[site]:
            raise InputError(f"it lists a block of site {site} twice. {_AGAIN}")
        sites[site][spin, sector] = entries[start : start + n_rows * n_columns].reshape(n_rows, n_columns)
        start += n_rows * n_columns
    return sites


def _checked_magnons(sites: list[Site]) -> int:
    """The number of magnons, if the bonds fit together and every tensor is an isometry, as results assume."""
    generator = np.random.default_rng(0)
    right: Sizes = {0: 1}
    for number in reversed(range(len(sites))):
        site = sites[number]
        left = {r: len(block) for (_, r), block in site.items()}
        if not site or any(block.shape != (left[r], right.get(r - i)) for (i, r), block in site.items()):
            raise InputError(f"the blocks of site {number} do not fit their bonds. {_AGAIN}")
        for r, size in left.items():
            # A few random vectors show any defect, at a cost that is only linear in the entries.
            probes = generator.standard_normal((4, size))
            blocks = (site[i, r] for i in (0, 1) if (i, r) in site)
            with np.errstate(all="ignore"):
                defect = sum(((probes @ block).conj() @ block.T).conj() for block in blocks) - probes
            if not abs(defect).max() <= _ISOMETRY:
                raise InputError(f"the tensor of site {number} is not normalised and canonical. {_AGAIN}")
        right = left
    if list(right.values()) != [1]:
        raise InputError(f"its first bond has more than one state. {_AGAIN}")
    return next(iter(right))
