"""One segment's ULAE: every estimate that its data allows, and the selection among them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.estimate_names import EstimateNames, as_typed, each_once, in_words
from reserveflow.findings import Finding, Note, Tables, misstatement
from reserveflow.stakes import could_move, part_of
from reserveflow.standards.slips import FAR
from reserveflow.tables.ulae import ULAE_RATIOS
from reserveflow.ulae.estimate import Part, Remark, UlaeEstimate, assumed, padded, warning
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.registry import METHODS, MethodOptions
from reserveflow.ulae.settings import DEFAULT_ESTIMATES, SELECTED, OtherCosts, UlaeSettings
from reserveflow.ulae.slips import outside
from reserveflow.wording import listed

COUNTS = ("open_count", "closed_count")
ROUGH = "A method that does not measure the work can be 10% to 30% out, so compare it with the other estimates."


@dataclass(frozen=True, eq=False)
class UlaeReserves:
    """`estimates` holds those that fitted, and `selected` if there is one. `failures` says why the others did not."""

    options: Mapping[str, MethodOptions]
    estimates: Mapping[str, UlaeEstimate]
    failures: Mapping[str, CannotFit]
    weights: Mapping[str, float]
    reason: str
    remarks: tuple[Remark, ...]


def reserve_segment(
    data: UlaeData, settings: UlaeSettings, closing: Mapping[str, Tables] | None = None
) -> UlaeReserves:
    """`closing` holds an earlier valuation's tables by estimate, for `standard_cost` to take its closure rates from."""
    options = settings.to_run()
    fitted: dict[str, UlaeEstimate] = {}
    failures: dict[str, CannotFit] = {}
    for name, each in options.items():
        own = data
        if closing is not None and each.method == "standard_cost":
            own = replace(data, closing=closing.get(name) or next(iter(closing.values()), {}))
        try:
            fitted[name] = with_other_costs(METHODS[each.method].fit(own, each), data, settings.other_ao)
        except CannotFit as failure:
            failures[name] = failure

    weights, reason, verdict = _weights(data, settings, fitted, failures)
    typed = {*settings.estimates, *(name for name, weight in (settings.selected or {}).items() if weight)}
    names = EstimateNames(typed, weights, dict.fromkeys(options, "ULAE"))
    remarks = [*_of_failures(failures, names, bool(fitted)), *verdict, *_of_estimates(fitted, weights, names)]
    if weights:
        remarks += _of_flaws(data, settings, options, fitted, weights)
        fitted[SELECTED] = selection(fitted, weights)
        remarks += _of_other_costs(settings.other_ao, fitted[SELECTED])
    return UlaeReserves(options, fitted, failures, weights, settings.reason or reason, tuple(remarks))


def with_other_costs(estimate: UlaeEstimate, data: UlaeData, other: OtherCosts | None) -> UlaeEstimate:
    """Add the other Adjusting & Other costs, spread over origins and periods as the estimate's own are."""
    if other is None:
        return estimate
    own = estimate.reserve
    amount = other.amount + other.share_of_reserve * own
    if other.share_of_unpaid_loss:
        if data.losses is None:
            raise CannotFit("other_ao.share_of_unpaid_loss needs a selected loss reserve")
        amount += other.share_of_unpaid_loss * float(data.losses.unpaid.sum())
    sizes = {part: max(reserve, 0.0) for part, reserve in estimate.parts.items()}
    if not (total := sum(sizes.values())):
        sizes, total = {Part("other_ao", data.calendar.origin_of(data.calendar.as_of)): 1.0}, 1.0
    parts = dict(estimate.parts)
    for part, size in sizes.items():
        line = part._replace(component="other_ao")
        parts[line] = parts.get(line, 0.0) + amount * size / total
    timing = estimate.payments / own if own > 0 else padded(np.ones(1), len(estimate.payments))
    scale = (1 + amount / own) ** 2 if own > 0 else 1.0
    return replace(
        estimate,
        parts=parts,
        payments=estimate.payments + amount * timing,
        variances={source: variance * scale for source, variance in estimate.variances.items()},
    )


def selection(fitted: Mapping[str, UlaeEstimate], weights: Mapping[str, float]) -> UlaeEstimate:
    """The weighted mean. The estimates rest on the same claims, so their errors are taken to move together."""
    chosen = [(weight, fitted[name]) for name, weight in weights.items()]
    parts: dict[Part, float] = {}
    for weight, estimate in chosen:
        for part, amount in estimate.parts.items():
            parts[part] = parts.get(part, 0.0) + weight * amount
    months = min(estimate.period_months for _, estimate in chosen)
    flows = [w * np.repeat(e.payments * months / e.period_months, e.period_months // months) for w, e in chosen]
    payments = np.sum([padded(flow, max(map(len, flows))) for flow in flows], axis=0)
    description = ", ".join(f"{weight:.0%} {name}" for name, weight in weights.items()) + "."
    selected = UlaeEstimate(parts, payments, months, description)
    if len(chosen) == 1 and chosen[0][1].variances:
        return replace(selected, variances=chosen[0][1].variances, range_basis=chosen[0][1].range_basis)

    # Weighted estimates with no error of their own take the relative error of those that have one.
    ranged = {name: each for name, each in fitted.items() if each.std_error is not None and each.reserve > 0}
    lenders = {name: weights[name] for name in ranged if name in weights} or dict.fromkeys(list(ranged)[:1], 1.0)
    if not lenders:
        return selected
    error = math.fsum(weight * (ranged[name].std_error or 0.0) for name, weight in lenders.items())
    relative = error / math.fsum(weight * ranged[name].reserve for name, weight in lenders.items())
    basis = f"The relative standard error of {', '.join(lenders)}, weighted and fully correlated; lognormal."
    return replace(selected, variances={"estimates": (relative * selected.reserve) ** 2}, range_basis=basis)


def _error(message: str) -> Finding:
    return Finding("error", "ulae_reserves", "ulae_no_selection", message)


def _weights(
    data: UlaeData, settings: UlaeSettings, fitted: Mapping[str, UlaeEstimate], failures: Mapping[str, CannotFit]
) -> tuple[dict[str, float], str, list[Remark]]:
    """The weights, the rule that gave them, and what has to be said of them."""
    has_counts = data.claims is not None or any(measure in COUNTS for _, measure in data.triangles)
    if not fitted and all(isinstance(failure, MissingData) for failure in failures.values()):
        named = bool(settings.estimates or settings.selected)
        if not named or not (has_counts or data.expenses is not None):
            return {}, "", [_nothing_to_reserve(data, named or settings.other_ao is not None)]

    def why(names: list[str]) -> str:
        return "; ".join(dict.fromkeys(str(failures[name]) for name in names))

    if settings.selected is not None:
        given = {name: weight for name, weight in settings.selected.items() if weight}
        if lost := [name for name in given if name in failures]:
            message = f"There is no ULAE reserve, because the selected {as_typed(lost)} cannot be fitted: {why(lost)}."
            return {}, "", [_error(f"{message} Supply that, or change the weights.")]
        return {name: weight / sum(given.values()) for name, weight in given.items()}, "Weights from book.toml.", []
    if settings.estimates:
        kept, lost = ([name for name in settings.estimates if name in each] for each in (fitted, failures))
        if not kept:
            return {}, "", [_error(f"There is no ULAE reserve, because no named estimate can be fitted ({why(lost)}).")]
        message = (
            f"The selected ULAE reserve leaves out {as_typed(lost)}, which cannot be fitted ({why(lost)}). "
            "Supply that, or give weights to the others in [ulae] selected."
        )
        at_stake = lost and any(fitted[name].reserve for name in kept)
        remarks: list[Remark] = [misstatement("ulae_reweighted", message)] if at_stake else []
        return dict.fromkeys(kept, 1 / len(kept)), "Equal weights for the named estimates.", remarks

    first = next((name for name in DEFAULT_ESTIMATES if name in fitted and fitted[name].reserve >= 0), None)
    if first is None:
        broken = [name for name, failure in failures.items() if not isinstance(failure, MissingData)]
        return {}, "", [_error(f"There is no ULAE reserve: no method gives a sound one ({why(broken) or 'negative'}).")]
    if first == "standard_cost" and data.standards and data.standards.source == "estimated":
        return {first: 1.0}, "The default: standard_cost, on standards estimated from paid expenses.", []
    if first == "standard_cost":
        return {first: 1.0}, "The default: standard_cost, as there are cost standards.", []
    message = (
        f"The ULAE reserve is by the {in_words(first)} method, the first in the default order that the data allows"
    )
    if data.standards is None:
        return {first: 1.0}, f"{message}.", [assumed(f"{message}: there are no cost standards. {ROUGH}")]
    cause = why(["standard_cost"]) if "standard_cost" in failures else "they give a negative one"
    fallen = f"The cost standards give no ULAE reserve ({cause}), so it is by the {in_words(first)} method. {ROUGH}"
    return {first: 1.0}, f"{message}.", [warning("ulae_fall_back", fallen)]


def _nothing_to_reserve(data: UlaeData, asked: bool) -> Remark:
    """A book that gives nothing for ULAE reserves losses only, and one that gives only a study measures standards."""
    message = (
        "There is no ULAE reserve. It needs cost standards with open claim counts, or `expenses` with claim counts or "
        "with paid and incurred losses."
    )
    causes = [flaw.message for flaw in data.flaws if flaw.affects == "absence"]
    supplied = any(each is not None for each in (data.expenses, data.standards, data.ibnr_counts))
    if not (asked or supplied or causes):
        return Note("skipped", "ulae", message)
    lack = "There is no ULAE reserve, since the book has only part of the data for one"
    needs = "Supply cost standards and open claim counts, or `expenses` with counts or with paid and incurred"
    only_a_study = data.standards is not None and not (asked or data.triangles or data.ibnr_counts is not None)
    settled = data.losses is not None and not data.losses.unpaid.round(2).any()
    if only_a_study or (settled and not asked):
        return warning("ulae_no_data", f"{lack}. {causes[0] if causes else f'{needs}.'}")
    remedy = causes[0] if causes else f"{needs}; or take the ULAE inputs and keys out of the book."
    return misstatement("ulae_no_data", f"{lack}. {remedy}")


def _of_flaws(
    data: UlaeData,
    settings: UlaeSettings,
    options: Mapping[str, MethodOptions],
    fitted: Mapping[str, UlaeEstimate],
    weights: Mapping[str, float],
) -> Iterator[Remark]:
    """The study's flaws, each sized by the part of the selected reserve that rests on it."""
    parts = {name: weight * fitted[name].reserve for name, weight in weights.items()}
    on_standards = sum(part for name, part in parts.items() if options[name].method == "standard_cost")
    ratios = {name: fitted[name].tables.get(ULAE_RATIOS) for name in parts}
    on_expenses = sum(parts[name] for name, years in ratios.items() if years is not None and years["included"].any())
    on_expenses += on_standards if data.standards and data.standards.source == "estimated" else 0.0
    resting = {"measurement": on_standards, "standards": on_standards, "expenses": on_expenses}
    resting["overhead"] = 0.0 if settings.other_ao else on_expenses
    for flaw in data.flaws:
        if amount := resting.get(flaw.affects):
            whole, name = sum(parts.values()), "the ULAE reserve"
            size = could_move(abs(flaw.share * amount), whole, name)
            seen, _, remedy = flaw.message.partition(". ")
            size = size if flaw.share else f"this bears on {part_of(amount, whole, name)}"
            message = f"{seen.removesuffix('.')}; {size}. {remedy}".strip()
            yield misstatement(flaw.rule, message, at_stake=flaw.share * amount)


def _of_other_costs(other: OtherCosts | None, selected: UlaeEstimate) -> list[Remark]:
    own = selected.reserve - selected.component("other_ao")
    if other is None or own <= 0:
        return []
    return [
        *outside("other_ao.share_of_reserve", other.share_of_reserve, 0.001, 0.99, "5% is written 0.05"),
        *outside("other_ao.share_of_unpaid_loss", other.share_of_unpaid_loss, 0.0001, 0.2, "0.5% is written 0.005"),
        *outside("other_ao.amount", other.amount, own / 1000, own * FAR, f"the rest of the reserve is {own:,.0f}"),
    ]


def _of_failures(failures: Mapping[str, CannotFit], names: EstimateNames, any_fitted: bool) -> list[Remark]:
    """A warning for each that the book names, and one note for the others that fail alike."""
    remarks: list[Remark] = []
    skipped: dict[str, list[str]] = {}
    for name, failure in failures.items():
        if name in names.typed:
            remarks.append(warning("ulae_cannot_fit", f"The ULAE {as_typed([name])} cannot be fitted: {failure}."))
        elif any_fitted or not isinstance(failure, MissingData):
            skipped.setdefault(str(failure), []).append(in_words(name))
    notes = [f"No ULAE estimate is made by {listed(methods, 9)}: {lack}." for lack, methods in skipped.items()]
    return remarks + [Note("skipped", "ulae", message) for message in notes]


def _of_estimates(
    fitted: Mapping[str, UlaeEstimate], weights: Mapping[str, float], names: EstimateNames
) -> list[Remark]:
    """Only an estimate with weight can stop the run. One that the book names can warn, and the others give notes."""
    remarks: list[Remark] = []
    for remark, whose in each_once({name: estimate.remarks for name, estimate in fitted.items()}, names):
        message = names.headed(remark.message, whose)
        weight = sum(weights.get(name, 0.0) for name in whose)
        if isinstance(remark, Finding) and weight:
            remarks.append(replace(remark, message=message, at_stake=weight * remark.at_stake))
        elif isinstance(remark, Finding) and names.matter(whose):
            remarks.append(warning(remark.rule, message, remark.count))
        else:
            remarks.append(assumed(message))
    return remarks
