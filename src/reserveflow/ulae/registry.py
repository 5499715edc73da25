"""What makes a function a ULAE method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import update_wrapper
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar

from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding
from reserveflow.options import Judgment, Registry
from reserveflow.ulae.inflation import NO_INFLATION

if TYPE_CHECKING:
    from reserveflow.ulae.estimate import UlaeEstimate
    from reserveflow.ulae.experience import UlaeData


class MethodOptions(Judgment):
    """The keys that every estimate has. `reason` is the actuary's own account of the choices made."""

    method: str


# A method that does not measure the work can be far off however steady its ratios. This is the relative error allowed
# for that: a judgment, of about the size that such methods show on simulated books.
METHOD_ERROR = 0.25
MethodError = Annotated[float, Field(ge=0, le=2)]

O = TypeVar("O", bound=MethodOptions)  # noqa: E741


@dataclass
class Method(Generic[O]):
    """A registered method. Call it with its options as keywords: `classical(data, ratio=0.045)`."""

    name: str
    options: type[O]
    fit: Callable[["UlaeData", O], "UlaeEstimate"]

    def __call__(self, data: "UlaeData", **options: Any) -> "UlaeEstimate":
        estimate = self.fit(data, self.options.model_validate({**options, "method": self.name}))
        if any(isinstance(remark, Finding) and remark.rule == NO_INFLATION for remark in estimate.remarks):
            raise CannotFit(f"{self.name} needs a rate: ulae_data(..., inflation=0.03), or 0 if costs will not rise.")
        return estimate


METHODS: Registry[Method[Any]] = Registry("reserveflow.ulae.methods")


def method(options: type[O]) -> Callable[[Callable[["UlaeData", O], "UlaeEstimate"]], Method[O]]:
    """Register a function under its own name."""

    def register(fit: Callable[["UlaeData", O], "UlaeEstimate"]) -> Method[O]:
        registered = Method(fit.__name__, options, fit)
        update_wrapper(registered, fit, updated=())
        METHODS.add(registered.name, registered)
        return registered

    return register
