"""Arata, "Computer Simulation and the Actuary" (1981), section II."""

from collections.abc import Callable
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from reserveflow.analyses.accounts import Capital, ProjectedAccounts, new_reserves, old_reserves, padded, project
from reserveflow.analyses.figures import Rows, amount, count, mean_of, percent, percentile_of
from reserveflow.analyses.future_losses import LossOptions, simulated_losses
from reserveflow.analyses.keys import Amount, Amounts, Load, Rate, Ratio, Ratios, Share, Shares, yearly
from reserveflow.analyses.known import experience, reserves
from reserveflow.analyses.known.close import Close, Known
from reserveflow.analyses.new_business import Basis, choose_basis
from reserveflow.analyses.registry import analysis
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.company.aggregation import Reserve
from reserveflow.errors import CannotFit
from reserveflow.options import Options
from reserveflow.triangles.triangle import Floats


class Structure(Options):
    """What a scenario may change. `fee` is paid in by each new member, and `maximum_call` is a share of premium."""

    surplus: Amount | None = None
    fee: Amount | None = None
    ceded: Load | None = None
    maximum_call: Ratio | None = None


class SolvencyOptions(Structure, LossOptions):
    """`premium` is per member. A list is by year, and its last value goes on, growing."""

    new_business: Basis | None = None
    years: int = Field(default=10, ge=1, le=30)
    members: Amounts = (1.0,)
    member_growth: Rate = 0.0
    premium: Amounts | None = None
    growth: Rate = 0.0
    expense_ratio: Ratios | None = None
    commission: Share | None = None
    interest: Rate | None = None
    tax_rate: Load | None = None
    collection_rate: Share = 1.0
    payout: Shares | None = None
    reserves: Amounts | None = None
    reserve_cv: Ratio | None = None
    net_losses: Amounts | None = None
    scenarios: dict[str, Structure] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.net_losses and (len(self.net_losses) != self.years or self.scenarios):
            raise ValueError(f"net_losses is one trial: give one for each of the {self.years} years, and no scenarios")
        if self.premium is None and (self.members != (1.0,) or self.frequency):
            raise ValueError("with members or frequency, add premium: that of one member")
        return self


@analysis(SolvencyOptions)
def solvency(options: SolvencyOptions, sheet: Worksheet) -> None:
    """How likely is a call for capital, or failure?

    Arata (1981): the accounts are projected on simulated losses, and all gains are kept. When surplus runs out,
    members are called on to restore it to zero; if a year's call cannot, the company has failed. Every scenario meets
    the same losses. Any error in today's reserves shows in full in the first year. Assets carry no risk.
    """
    own_cover = options.limit or any(each.ceded for each in (options, *options.scenarios.values()))
    if options.new_business or not own_cover:  # a cover that is given here stands in for the book's
        choose_basis(sheet, options.new_business)
    members = yearly(options.members, options.years, options.member_growth)
    per_member = sheet.take("premium", options.premium, lambda close: experience.next_premium(close, options.growth))
    gross = members * yearly(per_member, options.years, options.growth)
    expense_ratio = yearly(sheet.take("expense_ratio", options.expense_ratio, placeholder=(0.25,)), options.years)
    interest = sheet.take("interest", options.interest, Close.interest, placeholder=0.04)
    tax_rate = sheet.take("tax_rate", options.tax_rate, placeholder=0.21)
    run_off = 1 - np.cumsum(sheet.take("payout", options.payout, experience.payout))
    old = padded(old_reserves(sheet, "reserves", options.reserves, sheet.close, run_off), options.years + 1)

    base = Structure(
        surplus=sheet.take("surplus", options.surplus, reserves.free_surplus, **_no_surplus(options, gross[0])),
        **{key: sheet.take(key, getattr(options, key), default=0.0) for key in ("fee", "ceded", "maximum_call")},
    )
    scenarios = {name: dict(base) | each.model_dump(exclude_none=True) for name, each in options.scenarios.items()}
    scenarios = scenarios or {"base": dict(base)}
    ceding = any(each["ceded"] for each in scenarios.values())
    commission = sheet.take("commission", options.commission) if ceding else 0.0

    if options.net_losses:
        losses, outcome = np.array([options.net_losses]) / (1 - scenarios["base"]["ceded"]), np.ones((1, 1))
    else:
        random = np.random.default_rng(options.seed)
        scores = random.standard_normal((options.simulations, 1))
        outcome = _reserve_outcome(options, sheet)(scores) if old[0] else np.ones_like(scores)
        losses = simulated_losses(options, sheet, members, gross, random)
    # What today's reserves turn out to cost is known from the first year's end.
    held = np.where(np.arange(len(old)) > 0, outcome, 1.0) * old
    development = (outcome - 1) * padded(old[0], options.years)

    def accounts(surplus: float, fee: float, ceded: float, maximum_call: float) -> tuple[ProjectedAccounts, float]:
        net = (1 - ceded) * losses
        underwriting = (1 - ceded + commission * ceded - expense_ratio) * gross - net - development
        paid_in = padded(surplus, options.years) + fee * np.diff(members, prepend=0).clip(min=0)
        if paid_in[0] <= 0:
            raise CannotFit("the company starts with no capital; give `surplus`, or a `fee` for each member")
        capital = Capital(paid_in, options.collection_rate * maximum_call * gross)
        liabilities, nominal = new_reserves(net, run_off) + held, 2 * (np.sqrt(1 + interest) - 1)
        return project(underwriting, liabilities, tax_rate=tax_rate, taxable_yield=nominal, capital=capital), paid_in[0]

    years = Rows("Year", np.arange(1, options.years + 1), "count")
    if options.net_losses:
        _show_trial(sheet, years, *accounts(**scenarios["base"]))
    else:
        _show_chances(sheet, years, {name: _outcomes(*accounts(**each)) for name, each in scenarios.items()})


def _no_surplus(options: SolvencyOptions, premium: float) -> dict[str, Any]:
    """A new company starts on its members' fees."""
    funded = options.fee or (options.scenarios and all(s.fee or s.surplus for s in options.scenarios.values()))
    return {"default": 0.0} if funded else {"placeholder": premium / 2}


def _reserve_outcome(options: SolvencyOptions, sheet: Worksheet) -> Callable[[Floats], Floats]:
    """What today's reserves turn out to cost at each normal score, as a share of what is held."""
    found = cache(lambda: reserves.reserve_range(sheet.close))
    cv = sheet.take("reserve_cv", options.reserve_cv, lambda _: Known(found().value.std_error or 0.0, found().basis))
    return (found().value if options.reserve_cv is None else Reserve("", 1.0, cv)).at


def _outcomes(accounts: ProjectedAccounts, opening: float) -> tuple[NDArray[Any], ...]:
    """By year and trial: whether it has needed capital, whether it has failed, and its surplus. Then its growth."""
    failed = np.logical_or.accumulate(accounts.surplus < 0, axis=1)
    called = np.logical_or.accumulate(accounts.called > 0, axis=1) | failed
    surplus = np.where(failed, 0.0, accounts.surplus)
    return called.T, failed.T, surplus.T, (surplus[:, -1] / opening) ** (1 / surplus.shape[1]) - 1


def _show_trial(sheet: Worksheet, years: Rows, accounts: ProjectedAccounts, opening: float) -> None:
    _, failed, _, growth = _outcomes(accounts, opening)
    sheet.say(f"On these losses the company {f'fails in year {failed.argmax() + 1}' if failed.any() else 'survives'}.")
    sheet.tiles(surplus_growth=percent(growth))
    flows = {"investment_income": accounts.income, "tax": accounts.tax, "gain": accounts.gain, "call": accounts.called}
    figures = {name: amount(each[0]) for name, each in (flows | {"closing_surplus": accounts.surplus}).items()}
    sheet.table("The accounts", years, **figures)
    sheet.chart("Surplus and the year's gain", "Amount", closing_surplus="line", gain="line")


def _show_chances(sheet: Worksheet, years: Rows, outcomes: dict[str, tuple[NDArray[Any], ...]]) -> None:
    called, failed, surplus, growth = map(np.array, zip(*outcomes.values(), strict=True))
    chances = {"chance_of_a_call": called[:, -1], "chance_of_failure": failed[:, -1]}
    if len(outcomes) == 1:
        sheet.tiles(**{name: percent(*mean_of(each)) for name, each in chances.items()}, years=count(len(years.keys)))
    else:
        ranked = sorted(zip(failed[:, -1].mean(axis=1), outcomes, strict=True))
        (least, safest), (most, riskiest) = ranked[0], ranked[-1]
        sheet.say(f"Failure by year {len(years.keys)}: from {least:.1%} ({safest}) to {most:.1%} ({riskiest}).")
    levels = {"low": 0.1, "median": 0.5, "high": 0.9}
    sheet.table(
        f"Over {len(years.keys)} years",
        Rows("Scenario", list(outcomes)),
        "Growth is that of surplus, by the year. Low and high are its 10th and 90th percentiles; a failure is −100%.",
        **{name: percent(*mean_of(each)) for name, each in chances.items()},
        **{f"{name}_growth": percent(*percentile_of(growth, level)) for name, level in levels.items()},
    )
    by_year = {f"failed: {name}": percent(*mean_of(each)) for name, each in zip(outcomes, failed, strict=True)}
    sheet.table("The chance of having failed, by year", years, **by_year)
    sheet.chart("The chance of having failed", "Chance", **dict.fromkeys(by_year, "line"))
    spread = {f"{name}_surplus": amount(*percentile_of(surplus[0], level)) for name, level in levels.items()}
    title = f"Surplus at each year's end: {next(iter(outcomes))}"
    sheet.table(title, years, "Low and high are the 10th and 90th percentiles.", **spread)
    sheet.chart(title, "Surplus", **dict.fromkeys(spread, "line"))
