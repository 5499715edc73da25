"""The keys of `[reinsurance]`, `[claim_sizes]` and `[recoveries]`."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from reserveflow.loss.registry import EstimateOptions, estimate_options
from reserveflow.options import Judgment, Options, unknown
from reserveflow.reinsurance.programme import over_ceded
from reserveflow.reinsurance.treaty import Amount, Positive, Treaty


class Reinsurer(Options):
    """`billed` is due and not yet paid; `disputed` is what the company does not expect to win."""

    default_probability: float | None = Field(default=None, ge=0, le=1)
    loss_given_default: float = Field(default=0.5, ge=0, le=1)
    collateral: Amount = 0.0
    billed: Amount = 0.0
    disputed: Amount = 0.0


class ReinsuranceSettings(Options):
    treaties: tuple[Treaty, ...] = ()
    reinsurers: dict[str, Reinsurer] = Field(default_factory=dict)
    simulations: int | None = Field(default=None, ge=100, le=20_000)
    seed: int = Field(default=0, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if twice := [name for name, uses in Counter(each.name for each in self.treaties).items() if uses > 1]:
            raise ValueError(f"more than one treaty is named {twice[0]!r}; give each its own name")
        on_risk = {name for treaty in self.treaties for name in treaty.reinsurers}
        if idle := [name for name in self.reinsurers if name not in on_risk]:
            raise ValueError(f"no treaty's `reinsurers` has this one: {unknown('reinsurer', idle[0], on_risk)}")
        if fault := over_ceded(self.treaties):
            raise ValueError(fault)
        return self


class ClaimSizeSettings(Judgment):
    """How a segment's claim sizes are modelled. With `mean` and `cv`, or `threshold` and `shape`, nothing is fitted.

    Amounts are at the cost level of the latest origin, and `trend` is their yearly growth. `open_claim_cv` is the
    spread of an open claim's future payments, in place of what the book's own claims have done.
    """

    curve: Literal["lognormal", "pareto", "shifted_pareto"] | None = None
    threshold: Positive | None = None
    policy_limit: Positive | None = None
    trend: float | None = Field(default=None, gt=-1, lt=1)
    mean: Positive | None = None
    cv: Positive | None = None
    shape: Positive | None = None
    open_claim_cv: float | None = Field(default=None, ge=0, le=20)

    @model_validator(mode="after")
    def _whole_curve(self) -> Self:
        if (self.mean or self.cv) and not (self.mean and self.cv and self.curve in (None, "lognormal")):
            raise ValueError("`mean` and `cv` give a lognormal: give both, and no other curve")
        if self.shape and not (self.threshold and not self.mean and self.curve in (None, "pareto")):
            raise ValueError("`shape` gives a Pareto above `threshold`: give both, and no other curve")
        if self.policy_limit and self.threshold and self.policy_limit <= self.threshold:
            raise ValueError("`threshold` must be below `policy_limit`")
        return self


def recovery_options(given: Any) -> EstimateOptions:
    options = estimate_options({"method": "ratio", **given} if isinstance(given, dict) else given)
    if options.measure not in ("paid", "incurred"):
        raise ValueError('its measure is "paid" for what has been received, or "incurred" for recovery_reported')
    return options


# `[recoveries]` is one estimate, by any loss method.
RecoverySettings = Annotated[SerializeAsAny[EstimateOptions], BeforeValidator(recovery_options)]
