"""What becomes of the methods that a subclass inherits from quimb without writing them again."""

import functools
import inspect
import traceback
from collections.abc import Callable
from typing import Any

from quimb.tensor import Tensor, TensorNetwork

from ...errors import BetheError, InputError, cause
from . import arrays, networks

Method = Callable[..., Any]

#: These have no meaning for blocks, or quimb computes them in a way that ignores the charges.
_ON_DENSE_ARRAYS = frozenset(
    [
        *("antidiag_gauge", "column_reduce", "diagonal_reduce", "compress_simplify", "full_simplify"),
        *("loop_simplify", "pair_simplify", "rank_simplify", "split_simplify", "squeeze"),
        *("as_cyclic", "canonize_cyclic", "expand_bond_dimension", "new_bond", "insert_gauge"),
        *("insert_operator", "sum_reduce", "vector_reduce", "convert_to_zero", "fit", "trace"),
        *("gauge_all_random", "isometrize", "unitize", "randomize", "balance_bonds", "compress_all_simple"),
        *("aslinearoperator", "split", "replace_with_svd", "replace_section_with_svd"),
        *("partial_trace_compress", "sample_configuration_cluster", "visualize_tensors"),
    ]
)
_OPERATORS = ("__matmul__", "__xor__", "__ixor__", "__rshift__", "__irshift__")
# The last is what quimb says when it splits an array that has no blocks left.
_MARKS = ("symmray", "U1Array", "BlockVector", "for array of shape ()")


def _is_about_blocks(error: Exception) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    modules = {frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames}
    return "symmray" in modules or any(mark in str(error) for mark in _MARKS)


def _explained(name: str, method: Method) -> Method:
    """The method, with an error that names the way out if it fails because of the blocks."""

    @functools.wraps(method)
    def call(self: Any, *args: Any, **options: Any) -> Any:
        try:
            return method(self, *args, **options)
        except (BetheError, MemoryError, Warning):
            raise
        except Exception as error:
            if not _is_about_blocks(error):
                raise
            raise InputError(
                f"quimb's {name} cannot do this on U(1) blocks ({cause(error)}): "
                "use to_quimb(symmetric=False), or mps.without_blocks()"
            ) from error

    return call


def _plain(argument: Any) -> Any:
    if isinstance(argument, Tensor | TensorNetwork):
        return networks.dense_copy(argument)
    return arrays.plain_operator(argument)


def _on_dense_arrays(method: Method) -> Method:
    """The method, run on dense arrays. The network keeps its blocks unless the method changes it in place."""
    parameters = inspect.signature(method).parameters
    changes_always = method.__name__ in {"canonize_cyclic", "new_bond", "insert_gauge", "convert_to_zero"}

    @functools.wraps(method)
    def call(self: Any, *args: Any, **options: Any) -> Any:
        given = {name: p.default for name, p in parameters.items()}
        given |= dict(zip(parameters, (self, *args), strict=False)) | options
        if given.get("bra") is not None:
            networks.make_dense(given["bra"])
        args, options = tuple(map(_plain, args)), {key: _plain(value) for key, value in options.items()}
        inplace = given.get("inplace", changes_always)
        return method(networks.make_dense(self) if inplace else networks.dense_copy(self), *args, **options)

    return call


def _adapt(name: str, method: Method) -> Method:
    return _explained(name, _on_dense_arrays(method) if name in _ON_DENSE_ARRAYS else method)


def adapted(cls: type) -> type:
    """Give each public method of a class its behaviour on blocks. quimb's classes are left as they are."""
    names = [name for name in dir(cls) if not name.startswith("_") or name in _OPERATORS]
    members = {name: inspect.getattr_static(cls, name) for name in names}
    inherited: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("quimb."):
            inherited |= vars(base)
    for name, member in members.items():
        if inspect.isfunction(member):
            setattr(cls, name, _adapt(name, member))
        elif isinstance(member, functools.partialmethod):
            # quimb binds `gate_` and the like to its own function, which would bypass that of a subclass.
            target = next((key for key in names if inherited.get(key) is member.func), None)
            method = _adapt(target, members[target]) if target else _adapt(name.rstrip("_"), member.func)
            setattr(cls, name, functools.partialmethod(method, *member.args, **member.keywords))
    return cls
