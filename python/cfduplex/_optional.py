"""Imports the libraries that only an extra installs."""

import importlib
from typing import Any


def import_extra(module: str, extra: str) -> Any:
    """The module, or an ImportError that says how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {module} ({error}); install it with: pip install 'cfduplex[{extra}]'"
        ) from None
