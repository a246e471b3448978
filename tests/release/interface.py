"""The public names, signatures, commands and flags of the package, as plain data."""

import inspect
from importlib import import_module

import typer

import bethe_mps as bm
from bethe_mps.cli.app import app

CHECKS = ("Check", "TOLERANCE", "bethe_residual", "of_curve", "of_roots", "of_state", "require")


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(owner):
    """Each public attribute of a class or an object: the parameters of a method, and None for a value."""
    kind = owner if inspect.isclass(owner) else type(owner)
    names = {*dir(owner), *getattr(kind, "__dataclass_fields__", ())}
    found = {name: getattr(kind, name, None) for name in sorted(names) if not name.startswith("_")}
    return {name: _parameters(value) if inspect.isfunction(value) else None for name, value in found.items()}


def _results(folder):
    """Objects whose classes are not exported, but which users receive."""
    state = bm.XXZChain(4, 0.5).ground_state(1)
    return {
        "compare()": bm.compare(state),
        "compare(counts=)": bm.compare(state, counts={"0001": 5, "0010": 6, "0100": 4, "1000": 5}),
        "dynamical_structure_factor()": bm.dynamical_structure_factor(state),
        "sweep()": bm.sweep(output=folder / "scan.csv", n_sites=4, n_magnons=1, delta=0.5, workers=0),
    }


def names(folder):
    """For each public name, its parameters if it can be called, or else None. `folder` is for scratch."""
    found = {}
    for path in ("bethe_mps", "bethe_mps.tensors", "bethe_mps.circuits", "bethe_mps.checks"):
        module = import_module(path)
        for name in CHECKS if path.endswith("checks") else module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Exception):
                found |= {f"{path}.{name} is a {base.__name__}": None for base in value.__mro__}
                continue
            # Users receive states and circuits, and do not construct them.
            is_called = callable(value) and name not in ("BetheState", "Circuit", "CompressedState")
            found[f"{path}.{name}"] = _parameters(value) if is_called else None
            if inspect.isclass(value):
                found |= {f"{path}.{name}.{member}": entry for member, entry in _members(value).items()}
    for call, result in _results(folder).items():
        found |= {f"{call}.{member}": entry for member, entry in _members(result).items()}
    return found


def flags():
    """For each command and flag, whether it takes a value, whether it is required, and its default."""
    return {
        f"{name} {flag}": [not getattr(option, "is_flag", False), option.required, repr(option.default)]
        for name, command in typer.main.get_command(app).commands.items()
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    }
