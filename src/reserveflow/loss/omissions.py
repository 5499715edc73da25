"""What a selection is known to leave out, sized against the default. A misstatement stops the run."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.estimate_names import as_typed
from reserveflow.findings import Finding, misstatement
from reserveflow.loss.default.patterns import Evidence
from reserveflow.loss.default.recent_factors import ratio
from reserveflow.loss.default.reserve import Default
from reserveflow.loss.estimate import Estimate, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.fitting.glm_design import GlmOptions
from reserveflow.loss.methods.incremental_additive import AdditiveOptions
from reserveflow.loss.patterns.judgment import DevelopmentOptions, Tail
from reserveflow.loss.registry import METHODS, EstimateOptions
from reserveflow.loss.settings import PICKED
from reserveflow.triangles.triangle import Floats
from reserveflow.wording import amount, listed

MOST_TAIL_LEFT_OUT = 0.1  # of the reserve
NEARBY_ORIGINS = 3


@dataclass(frozen=True, eq=False)
class Selection:
    """The `selected` reserve of loss or of DCC, and the estimates behind it. The book `gives_weights`, or does not."""

    experience: Experience
    selected: Estimate
    options: Mapping[str, EstimateOptions]
    fitted: Mapping[str, Estimate]
    weights: Mapping[str, Floats]
    gives_weights: bool


def omissions(selection: Selection, default: Default | None) -> Iterator[Finding]:
    yield from _lost_estimates(selection, default)
    if default and default.patterns:
        yield from _missing_tail(selection, default)
        yield from _nothing_reserved(selection, default)


def _missing_tail(selection: Selection, default: Default) -> Iterator[Finding]:
    added, tails = 0.0, {}
    for name, weight in selection.weights.items():
        if name == PICKED or not _forgets_tail(selection, name):
            continue
        measure = selection.options[name].measure.removeprefix("dcc_")
        found = default.patterns.get(measure) or next(iter(default.patterns.values()))
        if found.tail > 1:
            added += float(weight @ _added_by_tail(selection, name, found))
            tails[name] = f"{found.tail:.3f} from {found.factors.ages[-1]} months"
    if abs(added) > max(MOST_TAIL_LEFT_OUT * abs(selection.selected.total), 0.5):
        is_glm = any(isinstance(selection.options.get(name), GlmOptions) for name in selection.weights)
        message = (
            f"There is no tail in {as_typed([*tails])}, and the default's ({listed(dict.fromkeys(tails.values()))}) "
            f"would add {added:,.0f} to the reserve. Give a `tail` under [loss.estimates]"
            f"{', or for a GLM a curve and max_age_months' * is_glm}; tail = 1 says that there is none."
        )
        yield misstatement("missing_tail", message, at_stake=added)


def _forgets_tail(selection: Selection, name: str) -> bool:
    """Whether an estimate ends with the triangle, though the book has not said that it should."""
    options, tail = selection.options[name], selection.fitted[name].tail
    if isinstance(options, GlmOptions):
        # Several models with no weights are there to be compared, as in England and Verrall's paper.
        is_chosen = selection.gives_weights or len(selection.weights) == 1
        return is_chosen and not (options.tail or options.max_age_months)
    if isinstance(options, AdditiveOptions):
        return not options.tail
    if not isinstance(options, DevelopmentOptions) or options.tail:
        return False
    return not (options.benchmark and options.benchmark.developed) and (tail is None or not tail.any())


def _added_by_tail(selection: Selection, name: str, found: Evidence) -> Floats:
    options, estimate = selection.options[name], selection.fitted[name]
    if isinstance(options, DevelopmentOptions | AdditiveOptions):
        tailed = options.model_copy(update={"tail": Tail(factor=found.tail, decay=found.tail_decay)})
        with suppress(CannotFit):
            return METHODS[options.method].fit(selection.experience, tailed).reserve - estimate.reserve
    last_age = found.factors.ages[-1]
    horizon = max(selection.experience.to_age_months or np.inf, last_age)
    return estimate.ultimate * (found.pattern.factor(last_age, horizon) - 1)


def _nothing_reserved(selection: Selection, default: Default) -> Iterator[Finding]:
    """Origins that are still developing, and are given no ultimate only because they have no loss yet."""
    experience, ultimate = default.experience, selection.selected.ultimate
    developed = np.max([each.developed for each in default.patterns.values()], axis=0)
    is_empty = np.all([each.factors.triangle.latest == 0 for each in default.patterns.values()], axis=0)
    given = [each for each in map(experience.by_origin, ("earned_premium", "exposures")) if not np.isnan(each).any()]
    volume = (given[0] if given else experience.shape.exposure_share).clip(0)
    nearby = np.flatnonzero(~is_empty)[-NEARBY_ORIGINS:]
    expected = volume * ratio(ultimate[nearby].sum(), volume[nearby].sum(), 0.0) * (1 - developed)
    bare = (
        is_empty & (developed < 0.95) & (np.abs(ultimate) < 0.01 * expected) & (selection.weights.get(PICKED, 0) == 0)
    )
    if not bare.any():
        return
    message = (
        f"No loss has emerged for {experience.name(bare)}, so nothing is reserved there, though the other origins "
        f"suggest about {amount(expected[bare].sum())}. Supply premium (0 if no business was written) and select a "
        "method that uses it, or pick the ultimate under [loss.origins]."
    )
    # An empty origin that should show half its losses by now, or two in a row, suggest a closed or very quiet line.
    if (is_empty & (developed >= 0.5))[nearby[0] :].any() or (not given and is_empty[-2:].all()):
        yield warning("nothing_to_develop", message)
    else:
        yield misstatement("nothing_reserved", message, at_stake=expected[bare].sum())


def _lost_estimates(selection: Selection, default: Default | None) -> Iterator[Finding]:
    """Named estimates that would have shared the weight equally, but could not be fitted."""
    if selection.gives_weights or not (lost := [name for name in selection.options if name not in selection.fitted]):
        return
    message, stake = f"The selected reserve leaves out {as_typed(lost)}, which could not be fitted", 0.0
    if default:
        stake = len(lost) / len(selection.options) * (default.estimate.total - selection.selected.total)
        message += f"; with the default instead, it would move by {stake:,.0f}"
    message += ". Mend that, or give `selected` weights to the estimates that count."
    is_harmless = default and not stake
    yield warning("reweighted", message) if is_harmless else misstatement("reweighted", message, at_stake=stake)
