"""Life-insurance valuation: premiums, contractual reserve and best estimate.

The names in `__all__` are the public Python API. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vitalicia.errors import InputError, PolicyWarning, RunError, VitaliciaError
from vitalicia.version import VERSION as __version__

if TYPE_CHECKING:
    from vitalicia.api import life_table, value
    from vitalicia.mortality.life_table import LifeTable

__all__ = [
    "InputError",
    "LifeTable",
    "PolicyWarning",
    "RunError",
    "VitaliciaError",
    "__version__",
    "life_table",
    "value",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without NumPy, Arrow and numba.
    if name in __all__:
        return getattr(import_module("vitalicia.api"), name)
    raise AttributeError(f"module 'vitalicia' has no attribute {name!r}")
