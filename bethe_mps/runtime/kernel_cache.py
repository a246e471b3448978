"""Numba's cache on disk, keyed on all that a kernel is made from, and safe against damaged files.

Machine code holds a copy of every compiled function that it calls and of every constant that it reads, but
Numba looks only at the kernel's own file. Here the key also covers each module from which that file imports
a compiled function or an intrinsic, and so on from there, and the values of the constants that they import.
An intrinsic must therefore keep the plain functions that write its instructions in its own module.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.serialize import dumps

Namespace = dict[str, Any]

# By name: the `__spec__` that a module was imported with, which a reload replaces, and its digest.
_digests: dict[str, tuple[object, bytes]] = {}


def _constant(value: Any) -> str | None:
    """A value that Numba would freeze into machine code, as text that is the same in every process."""
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    if isinstance(value, tuple):
        return repr([_constant(type(value)), *map(_constant, value)])
    if isinstance(value, type) and issubclass(value, tuple):
        return repr([getattr(value, name, None) for name in ("_fields", "_field_defaults")])
    return None


def _visible(namespace: Namespace, source: bytes) -> Iterator[tuple[str, Any]]:
    """A module's globals, and the members that it may name of the package's modules among them."""
    package = namespace["__name__"].partition(".")[0]
    for name, value in list(namespace.items()):
        if not isinstance(value, ModuleType):
            yield name, value
        elif value.__name__.partition(".")[0] == package:
            members = ((f"{name}.{member}", held) for member, held in list(vars(value).items()))
            yield from (member for member in members if member[0].encode() in source)


def _digest(namespace: Namespace) -> bytes:
    """The hash of a module's source, of the constants that it sees, and of the compiled code that it imports.

    It is taken during the import, so that an upgrade under a running process cannot give old code a new key.
    """
    module, spec = namespace["__name__"], namespace["__spec__"]
    if module in _digests and _digests[module][0] is spec:
        return _digests[module][1]
    source = namespace["__loader__"].get_data(namespace["__file__"])
    total = hashlib.sha256(source)
    _digests[module] = spec, total.digest()  # This ends a cycle of imports.
    for name, value in _visible(namespace, source):
        if isinstance(value, Dispatcher | _Intrinsic):
            if (home := value.__wrapped__.__globals__) is not namespace:
                total.update(_digest(home))
        elif not name.startswith("__") and (text := _constant(value)) is not None:
            total.update(f"{name} = {text}\n".encode())
    _digests[module] = spec, total.digest()
    return total.digest()


class _CheckedFiles(IndexDataCacheFile):
    """An index and its data files. Whatever cannot be read counts as missing, and is written anew.

    Numba reuses the names of data files, so each also says which code and which signature it belongs to.
    """

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + self._version.encode() + content).digest()

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, (self._checksum(content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            checksum, content = super().load(key)
            if checksum == self._checksum(content):
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        return None


class KernelCache(FunctionCache):
    """The cache of `function`. `compiler` holds the globals of the module that sets Numba's options."""

    def __init__(self, function: Callable[..., Any], compiler: Namespace) -> None:
        super().__init__(function)
        stamp = _digest(function.__globals__) + _digest(compiler)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, result: Any) -> None:
        """A full disk costs the next process a compilation, and this one nothing."""
        with suppress(OSError):
            super().save_overload(signature, result)
