"""Optional dependencies, imported when first needed."""

from importlib import import_module
from types import ModuleType

from ..errors import BetheError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or refuse with the command that installs the extra that holds it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise BetheError(
            f"this needs {module.partition('.')[0]}, which cannot be imported ({error}): "
            f"pip install 'bethe-mps[{extra}]'"
        ) from error
