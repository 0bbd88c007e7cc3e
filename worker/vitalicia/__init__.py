"""Life-insurance valuation: premiums, contractual reserve and best estimate.

The names in `__all__` are the public Python API. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vitalicia.errors import InputError, PolicyWarning, RunError, VitaliciaError
from vitalicia.version import VERSION as __version__

if TYPE_CHECKING:
    from vitalicia.api import life_table, value
    from vitalicia.api.finished_run import FinishedRun, open_run
    from vitalicia.api.quoting import Quotes, quote
    from vitalicia.api.running import run
    from vitalicia.mortality.life_table import LifeTable

__all__ = [
    "FinishedRun",
    "InputError",
    "LifeTable",
    "PolicyWarning",
    "Quotes",
    "RunError",
    "VitaliciaError",
    "__version__",
    "life_table",
    "open_run",
    "quote",
    "run",
    "value",
]
_MODULES = {
    "FinishedRun": "api.finished_run",
    "LifeTable": "mortality.life_table",
    "Quotes": "api.quoting",
    "life_table": "api",
    "open_run": "api.finished_run",
    "quote": "api.quoting",
    "run": "api.running",
    "value": "api",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without NumPy, Arrow and numba.
    if name in _MODULES:
        return getattr(import_module(f"vitalicia.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'vitalicia' has no attribute {name!r}")
