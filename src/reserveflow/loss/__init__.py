"""Loss reserving methods. Each is a plain function: `from reserveflow.loss import mack`."""

from importlib.util import find_spec
from typing import Any


def __getattr__(name: str) -> Any:
    # On demand, so that importing one module of the package does not load every method.
    if name in ("Experience", "Estimate"):
        from reserveflow.loss.estimate import Estimate
        from reserveflow.loss.experience import Experience

        return Experience if name == "Experience" else Estimate
    if not name.startswith("_") and find_spec(f"{__name__}.{name}") is None:
        from reserveflow.loss.registry import METHODS

        if name in METHODS.all():
            return METHODS[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
