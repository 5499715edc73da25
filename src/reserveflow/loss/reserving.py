"""One segment's loss reserves: fit each estimate, then select among them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note
from reserveflow.loss.default.comparisons import default_estimates
from reserveflow.loss.default.fit import fit_default
from reserveflow.loss.default.reserve import Default
from reserveflow.loss.diagnostics.coverage import gaps, surprises
from reserveflow.loss.estimate import LEVELS, Columns, Estimate, Remark, assumed, warning
from reserveflow.loss.expected import ExpectedOptions, with_nearest_ratios
from reserveflow.loss.experience import Experience
from reserveflow.loss.large_claims import Sizes, Split, split_large_claims, with_excess, with_tail
from reserveflow.loss.methods.adaptive import DefaultOptions
from reserveflow.loss.omissions import Selection, omissions
from reserveflow.loss.projection import estimate_of, paid_to_date
from reserveflow.loss.ranges.selected_range import with_range
from reserveflow.loss.registry import METHODS, EstimateOptions, estimate_options
from reserveflow.loss.seasons import given_share, with_share
from reserveflow.loss.selection.by_origin import governing, weighted_origins
from reserveflow.loss.selection.weights import Weighting, require_fitted, weigh, weighted
from reserveflow.loss.settings import PICKED, SELECTED, SELECTED_DCC, LargeClaims, LossSettings
from reserveflow.tables.loss import LOSS_PROJECTIONS
from reserveflow.triangles.triangle import Floats, Triangle

DEFAULT_DCC = "dcc_blend"


@dataclass(eq=False)
class Fits:
    """The defaults, by whether they are of DCC, and the estimates, by their names and options."""

    defaults: dict[bool, Default | None] = field(default_factory=dict)
    estimates: dict[tuple[str, str], Estimate] = field(default_factory=dict)


@dataclass(eq=False)
class Reserves:
    """`estimates` holds those that were fitted and the selections; `failures` says why each of the others was not.

    `experience` is what they were fitted to, so it is capped if large claims are. `remarks` are about the
    segment; those about one estimate stay with it.
    """

    experience: Experience
    options: dict[str, EstimateOptions] = field(default_factory=dict)
    estimates: dict[str, Estimate] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    weights: dict[str, Weighting] = field(default_factory=dict)
    default: Default | None = None  # of loss
    large_claims: Columns | None = None
    remarks: list[Remark] = field(default_factory=list)
    fits: Fits = field(default_factory=Fits)


def reserve_segment(
    experience: Experience,
    settings: LossSettings,
    excess: Mapping[str, Triangle] | None = None,
    sizes: Sizes | None = None,
    fits: Fits | None = None,
    events: Sequence[Floats | float] = (0.0, 0.0),
) -> Reserves:
    """Loss and DCC, each with its own estimates and its own selection.

    `excess` is the part above the claim cap, and `sizes` the curve that gives it a tail. `fits` are those of another
    valuation of the same capped triangles, which need not be made again. `events` are the loss and the DCC, by origin,
    that will be added for events, and that an ultimate picked by hand therefore includes.
    """
    experience = replace(experience, to_age_months=settings.to_age_months or experience.to_age_months)
    if settings.seasonality:
        experience = with_share(experience, given_share(experience.shape, settings.seasonality))
    reserves = Reserves(experience, remarks=gaps(experience), fits=fits or Fits())
    measures = {*experience.triangles, *experience.increments}
    if np.any(events[0]) and _has_nothing(experience, "paid", "incurred"):
        _events_alone(reserves, settings, events[0], dcc=False)
    elif measures & {"paid", "incurred"}:
        _reserve_loss(reserves, experience, settings, excess, sizes, events[0])
    dcc = {**experience.increments, **experience.triangles}.get("dcc_paid")
    typed = any(each.of_dcc for each in settings.origins.values())
    if np.any(events[1]) and _has_nothing(experience, "dcc_paid", "dcc_incurred"):
        _events_alone(reserves, settings, events[1], dcc=True)
    elif settings.named(dcc=True) or (dcc and (typed or np.nan_to_num(dcc.values).any())):
        _reserve_dcc(reserves, experience, settings, events[1])
    return reserves


def _has_nothing(experience: Experience, *measures: str) -> bool:
    return not any(np.nan_to_num(each.values).any() for name, each in experience.triangles.items() if name in measures)


def _events_alone(reserves: Reserves, settings: LossSettings, events: Floats | float, *, dcc: bool) -> None:
    """With no other amounts, a method has nothing to develop. Only ultimates picked by hand still count."""
    experience, zeros = reserves.experience, np.zeros(len(reserves.experience.origins))
    selection, name, measure = (SELECTED_DCC, "dcc_events", "dcc_paid") if dcc else (SELECTED, "events", "paid")
    picks = [
        each if each and not each.choice.selected else None for each in governing(settings, experience.shape, dcc=dcc)
    ]
    weighting = reserves.weights[selection] = weigh(experience, {name: zeros + 1}, None, picks, dcc=dcc)
    parts = {name: estimate_of(experience, measure, zeros)}
    selected = _selected(experience, measure, parts | _picked(experience, measure, weighting, parts, events), weighting)
    certain = replace(selected, std_error=zeros, total_std_error=0.0, percentiles=np.full(len(LEVELS), selected.total))
    reserves.estimates |= parts | {selection: certain}
    reserves.remarks.append(
        assumed(f"All of the segment's {'DCC' if dcc else 'loss'} is in events, so no method is fitted.")
    )


def _reserve_loss(
    reserves: Reserves,
    experience: Experience,
    settings: LossSettings,
    excess: Mapping[str, Triangle] | None,
    sizes: Sizes | None,
    events: Floats | float,
) -> None:
    split = _split(reserves, experience, settings, excess)
    capped = reserves.experience = split.capped if split else experience
    named = _named(reserves, capped, settings, dcc=False)
    default = reserves.default = _default(reserves.fits, capped, settings, dcc=False)
    options = named or default_estimates(capped, default, settings.default)
    fitted = _fit(reserves, capped, options, default)
    measure = "paid" if "paid" in {*experience.triangles, *experience.increments} else "incurred"
    try:
        implicit = default.weights if default and not named else _equal(capped, fitted)
        weighting = weigh(capped, implicit, settings.selected, governing(settings, capped.shape))
        if not named:
            fitted |= _textbook(reserves, capped, weighting)
        require_fitted(capped, weighting, fitted, reserves.options)
        if split and settings.large_claims and settings.large_claims.tail:
            split = _with_tail(reserves, split, settings.large_claims, sizes, fitted, weighting)
        above = split.provision.workings[LOSS_PROJECTIONS]["projected"] if split else 0.0
        parts = fitted | _picked(capped, measure, weighting, fitted, above + events)
        selected = _selected(capped, measure, parts, weighting)
        selected = with_range(selected, default, parts, weighting.weights)
    except CannotFit as cause:
        message = f"Segment {experience.segment} has no selected loss reserve: {cause}"
        reserves.remarks.append(Finding("error", "loss_reserves", "no_selection", _sentence(message)))
    else:
        reserves.weights[SELECTED] = weighting
        chosen = {name: each for name, each in reserves.options.items() if named or name in weighting.weights}
        selection = Selection(capped, selected, chosen, parts, weighting.weights, bool(settings.selected))
        fitted[SELECTED] = selected.noting(*omissions(selection, default))
    reserves.estimates |= {name: with_excess(each, split) if split else each for name, each in fitted.items()}
    if whole := reserves.estimates.get(SELECTED):
        is_ibnr = paid_to_date(experience, measure)[1] if measure == "incurred" else []
        reserves.estimates[SELECTED] = whole.noting(*surprises(experience, whole), *is_ibnr)


def _reserve_dcc(reserves: Reserves, experience: Experience, settings: LossSettings, events: Floats | float) -> None:
    name = DEFAULT_DCC if DEFAULT_DCC not in reserves.options else f"{DEFAULT_DCC}_default"
    usual = {name: estimate_options({"method": settings.default, "measure": "dcc_paid"})}
    options = _named(reserves, experience, settings, dcc=True) or usual
    if loss := reserves.estimates.get(SELECTED):
        experience = replace(experience, ultimate_loss=dict(zip(loss.origins, loss.ultimate, strict=True)))
    default = _default(reserves.fits, experience.of_dcc(), settings, dcc=True) if experience.has("dcc_paid") else None
    fitted = _fit(reserves, experience, options, default)
    reserves.estimates |= fitted
    try:
        choices = governing(settings, experience.shape, dcc=True)
        weighting = weigh(experience, _equal(experience, fitted), settings.selected_dcc, choices, dcc=True)
        require_fitted(experience, weighting, fitted, options)
        parts = fitted | _picked(experience, "dcc_paid", weighting, fitted, events)
    except CannotFit as cause:
        message = _sentence(f"Segment {experience.segment} has no DCC reserve, so its totals leave DCC out: {cause}")
        chosen = (settings.selected_dcc or any(choices)) and "dcc_paid" in experience.triangles
        reserves.remarks.append(Finding("error" if chosen else "warning", "loss_reserves", "no_selection", message))
        return
    selected = _selected(experience, "dcc_paid", parts, weighting)
    if experience.has("dcc_paid"):
        selected = with_range(selected, default, parts, weighting.weights)
    selection = Selection(experience, selected, options, parts, weighting.weights, bool(settings.selected_dcc))
    note = assumed("Defense and cost containment is reserved here, in addition to the selected loss reserve.")
    reserves.weights[SELECTED_DCC] = weighting
    reserves.estimates[SELECTED_DCC] = selected.noting(*omissions(selection, default), note)


def _named(
    reserves: Reserves, experience: Experience, settings: LossSettings, *, dcc: bool
) -> dict[str, EstimateOptions]:
    named = settings.named(dcc=dcc)
    for name, options in named.items():
        if isinstance(options, ExpectedOptions) and experience.has(options.measure):
            with suppress(CannotFit):  # the fit gives the cause
                rows = weighted_origins(settings, experience.shape, name, dcc=dcc)
                named[name], notes = with_nearest_ratios(experience, name, options, rows)
                reserves.remarks += notes
    return named


def _picked(
    experience: Experience, measure: str, weighting: Weighting, fitted: Mapping[str, Estimate], apart: Floats | float
) -> dict[str, Estimate]:
    """The ultimates picked by hand as an estimate, less what is reserved `apart`: events, and amounts above the cap."""
    if PICKED not in weighting.weights:
        return {}
    others = next(iter(fitted.values())).ultimate if fitted else experience.triangle(measure).latest
    ultimate = np.where(np.isnan(weighting.picked), others, weighting.picked - apart)
    return {PICKED: estimate_of(experience, measure, ultimate)}


def _default(fits: Fits, experience: Experience, settings: LossSettings, *, dcc: bool) -> Default | None:
    if dcc not in fits.defaults:
        try:
            fits.defaults[dcc] = fit_default(experience, allowances=settings.default == "adaptive")
        except CannotFit:
            fits.defaults[dcc] = None  # an estimate that needs it says why
    return fits.defaults[dcc]


def _textbook(reserves: Reserves, experience: Experience, weighting: Weighting) -> dict[str, Estimate]:
    """The plain chain ladder with Mack's error, which an auditor will set beside the default.

    Unless the book gives it weight no reserve rests on it, so its faults are notes and not warnings.
    """
    fitted: dict[str, Estimate] = {}
    for measure in filter(experience.has, ("paid", "incurred")):
        name = f"{measure}_mack"
        options = {name: estimate_options({"method": "mack", "measure": measure})}
        fitted |= _fit(reserves, experience, options)
        if name in weighting.weights:
            continue
        if name in fitted:
            notes = tuple(assumed(each.message) if isinstance(each, Finding) else each for each in fitted[name].remarks)
            fitted[name] = replace(fitted[name], remarks=notes)
        else:
            del reserves.options[name]
            message = f"There is no {measure} Mack estimate to compare with: {reserves.failures.pop(name)}"
            reserves.remarks.append(Note("skipped", "loss", message))
    return fitted


def _split(
    reserves: Reserves, experience: Experience, settings: LossSettings, excess: Mapping[str, Triangle] | None
) -> Split | None:
    if not settings.large_claims:
        return None
    try:
        if not excess:
            raise CannotFit("that needs triangles built from claims and transactions")
        split = split_large_claims(experience, excess, settings.large_claims)
    except CannotFit as cause:
        message = f"Large claims are not capped, and stay in the triangles whole: {cause}"
        reserves.remarks.append(warning("large_claims", _sentence(message)))
        return None
    message = (
        f"Claims are developed up to {settings.large_claims.cap:,.0f} each. Every loss estimate then adds "
        f"{split.provision.total:,.0f} for the amounts above that, which run at {split.load:.1%} of capped losses "
    )
    message += "by the last age." if settings.large_claims.tail else "and are taken as fully reported by the last age."
    reserves.remarks.append(assumed(message))
    reserves.large_claims = split.table
    return split


def _with_tail(
    reserves: Reserves,
    split: Split,
    options: LargeClaims,
    sizes: Sizes | None,
    fitted: Mapping[str, Estimate],
    weighting: Weighting,
) -> Split:
    """Unless the book gives it, the capped losses' tail is what the selection adds to the oldest origin."""
    factor = options.tail
    if factor is True:
        weights = {name: each[0] for name, each in weighting.weights.items() if name in fitted and each[0]}
        latest = split.capped.triangle(split.provision.measure).latest[0]
        ultimates = [fitted[name].ultimate[0] for name in weights or fitted]
        factor = np.average(ultimates, weights=[*weights.values()] or None) / latest if ultimates and latest > 0 else 1
    if factor <= 1:
        return split
    try:
        if not sizes:
            raise CannotFit("there is no claim to show their sizes")
        tailed = with_tail(split, sizes, options.cap, float(factor))
    except CannotFit as cause:
        reserves.remarks.append(warning("large_claims", _sentence(f"The amounts above the cap have no tail: {cause}")))
        return split
    message = (
        f"Capped losses grow by {factor - 1:.2%} after the last age. On the curve of claim sizes, that adds a "
        f"tail of {tailed.provision.total - split.provision.total:,.0f} to the amounts above the cap."
    )
    reserves.remarks.append(assumed(message))
    reserves.large_claims = tailed.table
    return tailed


def _fit(
    reserves: Reserves, experience: Experience, options: Mapping[str, EstimateOptions], default: Default | None = None
) -> dict[str, Estimate]:
    fitted = {}
    for name, chosen in options.items():
        reserves.options[name] = chosen
        try:
            if default and isinstance(chosen, DefaultOptions) and chosen.allowances == default.allowances:
                fitted[name] = chosen.take(default)
                continue
            if (key := (name, chosen.model_dump_json())) not in reserves.fits.estimates:
                reserves.fits.estimates[key] = METHODS[chosen.method].fit(experience, chosen)
            fitted[name] = reserves.fits.estimates[key]
        except CannotFit as cause:
            reserves.failures[name] = _sentence(str(cause))
    return fitted


def _equal(experience: Experience, fitted: Mapping[str, Estimate]) -> dict[str, np.ndarray]:
    return {name: np.full(len(experience.origins), 1 / len(fitted)) for name in fitted}


def _selected(experience: Experience, measure: str, parts: Mapping[str, Estimate], weighting: Weighting) -> Estimate:
    selected, to_date = weighted(measure, parts, weighting.weights), experience.latest(measure)
    return replace(selected, latest=np.where(np.isnan(to_date), selected.latest, to_date)).noting(*weighting.remarks)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
