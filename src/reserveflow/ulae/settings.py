"""The `[ulae]` keys of `book.toml`. Each method's own options are in its file under `methods`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from reserveflow.options import Judgment, Options, ValuationDate, unknown
from reserveflow.ulae.registry import METHODS, MethodOptions

SELECTED = "selected"

# These run wherever the data allows. With no estimate named, the first that fits is selected.
DEFAULT_ESTIMATES: dict[str, dict[str, Any]] = {
    "standard_cost": {"method": "standard_cost"},
    "johnson": {"method": "johnson"},
    "classical_refined": {"method": "classical", "pure_ibnr": "counts"},
    "conger_nolibos": {"method": "conger_nolibos"},
    "kittel": {"method": "kittel"},
    "classical": {"method": "classical"},
    "mango_allen": {"method": "mango_allen"},
    "conger_nolibos_expected": {"method": "conger_nolibos", "form": "expected"},
    "conger_nolibos_development": {"method": "conger_nolibos", "form": "development"},
}


def options_of(given: Any) -> MethodOptions:
    """An estimate's table, checked against the options of the method that it names."""
    if isinstance(given, MethodOptions):
        return given
    if not isinstance(given, Mapping) or "method" not in given:
        raise ValueError(f"an estimate is a table with a `method`, one of: {', '.join(sorted(METHODS.all()))}")
    return METHODS[given["method"]].options.model_validate(given)


class OtherCosts(Options):
    """Adjusting & Other costs that are in neither the standards nor `expenses`. The three parts add up."""

    share_of_reserve: float = Field(default=0.0, ge=0, le=5)
    share_of_unpaid_loss: float = Field(default=0.0, ge=0, le=1)
    amount: float = Field(default=0.0, ge=0)


class UlaeSettings(Judgment):
    inflation: float | None = Field(default=None, gt=-0.5, lt=1)
    inflation_reason: str = ""
    inflation_set_at: ValuationDate | None = None
    basis: Literal["all", "reported"] = "all"
    other_ao: OtherCosts | None = None
    estimates: dict[str, Annotated[SerializeAsAny[MethodOptions], BeforeValidator(options_of)]] = Field(
        default_factory=dict
    )
    selected: dict[str, Annotated[float, Field(ge=0)]] | None = None

    @model_validator(mode="after")
    def _weights_name_estimates(self) -> Self:
        if SELECTED in self.estimates:
            raise ValueError(f"an estimate cannot be named {SELECTED!r}: that is the name of the weighted result")
        if self.selected is not None:
            known = {*self.estimates, *DEFAULT_ESTIMATES}
            if strangers := [name for name in self.selected if name not in known]:
                raise ValueError("selected: " + "; ".join(unknown("estimate", name, known) for name in strangers))
            if sum(self.selected.values()) <= 0:
                raise ValueError("selected: give at least one estimate a weight above zero")
        return self

    def to_run(self) -> dict[str, MethodOptions]:
        """The named estimates, then the defaults that stand beside them."""
        defaults = {name: options_of(given) for name, given in DEFAULT_ESTIMATES.items() if name not in self.estimates}
        named_one = any(options.method == "standard_cost" for options in self.estimates.values())
        if named_one and "standard_cost" not in (self.selected or {}):
            defaults.pop("standard_cost", None)
        return {**self.estimates, **defaults}
