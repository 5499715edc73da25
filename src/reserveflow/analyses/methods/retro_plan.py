"""Fiebrink's discussion (1981) of Meyers, "An Analysis of Retrospective Rating"."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.optimize import brentq

from reserveflow.analyses.figures import Rows, change, factor, number
from reserveflow.analyses.keys import Load, Positive, Ratio, Ratios, Share
from reserveflow.analyses.known import experience
from reserveflow.analyses.known.close import Close, Known
from reserveflow.analyses.registry import analysis
from reserveflow.analyses.risks import Charges, Risk, RiskOptions, size_curve
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.errors import CannotFit
from reserveflow.options import Options

LOWEST_FIXED = -2.0  # the search for a balance goes no lower than this share of standard premium


class Quote(Options):
    """A plan on offer. `charge` (at the maximum) and `savings` (at the minimum) replace those of the risk's Table L."""

    basic_premium: float
    limit_charge: Share | None = None
    charge: Share | None = None
    savings: Ratio | None = None


class Bounds(Options):
    minimum: Ratio | None = None
    maximum: Ratio


class RetroPlanOptions(RiskOptions):
    """Amounts other than `standard_premium`, `limit` and claim sizes are ratios to standard premium."""

    standard_premium: Positive | None = None
    loss_ratio: Ratios | None = Field(default=None, max_length=1)
    loss_conversion: float | None = Field(default=None, gt=0, le=3)
    tax_multiplier: float | None = Field(default=None, ge=1, le=2)
    premium_discount: Load = 0.0
    minimum: Ratio | None = None
    maximum: Ratio | None = None
    alternatives: tuple[Bounds, ...] = ()
    quotes: dict[str, Quote] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _can_balance(self) -> Self:
        for low, high in [(self.minimum, self.maximum), *((each.minimum, each.maximum) for each in self.alternatives)]:
            if low and high and low >= high:
                raise ValueError(f"minimum {low:g} must be below maximum {high:g}")
        return self


@dataclass(frozen=True)
class RetroPlan:
    """premium = clip((fixed + conversion * limited loss ratio) * tax, minimum, maximum).

    `fixed` is the basic premium plus the charge for the limit.
    """

    loss_ratio: float
    conversion: float
    tax: float
    minimum: float | None
    maximum: float
    table: Charges

    def loss_ratios(self, fixed: float) -> tuple[float, float]:
        """Those at which the premium reaches its minimum and its maximum."""
        low = 0.0 if self.minimum is None else (self.minimum / self.tax - fixed) / self.conversion
        return low, (self.maximum / self.tax - fixed) / self.conversion

    def average(self, fixed: float, charge: float | None = None, savings: float | None = None) -> float:
        low, high = np.array(self.loss_ratios(fixed)) / self.loss_ratio
        charge = float(self.table.charge(high)) if charge is None else charge
        savings = float(self.table.savings(low)) if savings is None else savings
        return (fixed + (1 - charge + savings) * self.loss_ratio * self.conversion) * self.tax

    def balanced(self, target: float) -> float:
        """The fixed part at which the average premium is the target."""
        if not (self.minimum or 0) < target < self.maximum or self.average(LOWEST_FIXED) > target:
            raise CannotFit(
                f"no basic premium balances the plan at {target:g} of standard premium (1 less `premium_discount`); "
                "lower `minimum` or raise `maximum`, so that it lies well between them"
            )
        return float(brentq(lambda fixed: self.average(fixed) - target, LOWEST_FIXED, self.maximum / self.tax))


@analysis(RetroPlanOptions)
def retro_plan(options: RetroPlanOptions, sheet: Worksheet) -> None:
    """Which basic premium balances a retrospective plan?

    Fiebrink (1981), on Meyers: a plan balances when its average premium is the standard premium less the discount.
    The charges come from this risk's own claim counts and sizes. Figures are ratios to standard premium.
    """
    (loss_ratio,) = sheet.take("loss_ratio", options.loss_ratio, experience.loss_ratio)
    if loss_ratio <= 0:
        raise CannotFit("`loss_ratio` must be above zero")
    conversion = sheet.take(
        "loss_conversion", options.loss_conversion, lambda close: _conversion(close, loss_ratio), placeholder=1.125
    )
    tax = sheet.take("tax_multiplier", options.tax_multiplier, placeholder=1.04)
    maximum = sheet.take("maximum", options.maximum, placeholder=1.2)
    premium = sheet.take("standard_premium", options.standard_premium, placeholder=250_000.0)
    size = size_curve(sheet, options)
    risk = Risk(premium * loss_ratio / size.mean, size, options.count_cv)

    highest = max([maximum, *(each.maximum for each in options.alternatives)])
    most = (highest / tax - LOWEST_FIXED) / conversion / loss_ratio
    plan = RetroPlan(loss_ratio, conversion, tax, options.minimum, maximum, risk.charges(options.limit, most))
    target = 1 - options.premium_discount
    expenses = target / tax - conversion * loss_ratio
    excess_factor = risk.eliminated(options.limit) * loss_ratio
    limit_charge = conversion * excess_factor
    fixed = plan.balanced(target)
    if expenses < 0:
        message = "losses, claim handling and tax take more than the premium, so the plan leaves nothing for expenses."
        sheet.warn("analysis_no_expenses", f"{message} Review `loss_ratio` and `premium_discount`.")

    sheet.tiles(
        basic_premium=factor(fixed - limit_charge),
        net_insurance_charge=factor(fixed - expenses),
        excess_loss_premium_factor=factor(excess_factor),
    )
    low, high = plan.loss_ratios(fixed)
    parts = {"expenses": factor(expenses), "limited_insurance_charge": factor(fixed - limit_charge - expenses)}
    parts |= {"limit_charge": factor(limit_charge), "average_premium": factor(plan.average(fixed))}
    parts |= {"loss_ratio_at_minimum": factor(low), "loss_ratio_at_maximum": factor(high)}
    note = ""
    if options.limit:
        unlimited = replace(plan, table=risk.charges(None, most)).balanced(target)
        parts["overlap"] = factor(plan.average(unlimited + limit_charge) - target)
        note = "The overlap is what a Table M charge plus the full limit charge would overbill, on average."
    sheet.listing("The balanced plan", note, **parts, expected_claims=number(risk.claims))

    if options.alternatives:
        plans = [replace(plan, **dict(each)) for each in options.alternatives]
        balanced = np.array([each.balanced(target) for each in plans])
        names = [f"{'none' if each.minimum is None else f'{each.minimum:g}'} to {each.maximum:g}" for each in plans]
        sheet.table(
            "Other minimums and maximums",
            Rows("Plan", names),
            basic_premium=factor(balanced - limit_charge),
            net_insurance_charge=factor(balanced - expenses),
        )
    if options.quotes:
        _show_quotes(sheet, options, plan, limit_charge)

    ratios = np.arange(21) * np.ceil(max(high, loss_ratio) * 6.5) / 100
    premiums = np.clip((fixed + conversion * ratios) * tax, options.minimum, maximum)
    sheet.table("The premium at each outcome", Rows("Limited loss ratio", ratios, "percent"), premium=factor(premiums))
    sheet.chart("The retrospective premium", "Ratio to standard premium", premium="line")


def _conversion(close: Close, loss_ratio: float) -> Known[float]:
    ulae = experience.ulae_ratio(close)
    return Known(1 + ulae.value / loss_ratio, f"1 + the ULAE ratio ÷ the loss ratio. {ulae.basis}")


def _show_quotes(sheet: Worksheet, options: RetroPlanOptions, plan: RetroPlan, limit_charge: float) -> None:
    quotes = options.quotes.values()
    fixed = [each.basic_premium + (limit_charge if each.limit_charge is None else each.limit_charge) for each in quotes]
    averages = np.array([plan.average(f, each.charge, each.savings) for f, each in zip(fixed, quotes, strict=True)])
    low, high = np.transpose([plan.loss_ratios(each) for each in fixed])
    sheet.table(
        "The quoted plans",
        Rows("Quote", list(options.quotes)),
        "Adequacy compares the average premium with the standard premium less the discount.",
        loss_ratio_at_minimum=factor(low),
        loss_ratio_at_maximum=factor(high),
        average_premium=factor(averages),
        adequacy=change(averages / (1 - options.premium_discount) - 1),
    )
