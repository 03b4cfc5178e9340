"""Take recordings apart with non-negative factorisation.

The functions are loaded on first use, so that the command can start without NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from nmfsep.errors import InputError, NmfsepError, OptionError

if TYPE_CHECKING:
    from nmfsep.api.arrays import doa, separate_array
    from nmfsep.api.drums import drums
    from nmfsep.api.nmfd import nmfd
    from nmfsep.api.transcribe import transcribe

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NmfsepError",
    "OptionError",
    "doa",
    "drums",
    "nmfd",
    "separate_array",
    "transcribe",
]

_MODULES = {
    "transcribe": "transcribe",
    "nmfd": "nmfd",
    "drums": "drums",
    "separate_array": "arrays",
    "doa": "arrays",
}


def __getattr__(name: str) -> Any:
    if name == "core":
        return importlib.import_module("nmfsep.core")
    if name not in _MODULES:
        raise AttributeError(f"module 'nmfsep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"nmfsep.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "core", "__version__"]
