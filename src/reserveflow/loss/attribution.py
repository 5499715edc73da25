"""What a segment's estimates have to say, as the user is told it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from reserveflow.estimate_names import EstimateNames, as_typed, each_once, in_words
from reserveflow.findings import Finding, Note
from reserveflow.loss.estimate import Remark, assumed, warning
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.selection.slips import UNMATCHED
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, LossSettings
from reserveflow.tables.loss import DCC_MEASURES


def estimate_names(reserves: Reserves, settings: LossSettings) -> EstimateNames:
    """An estimate of the run's own is typed too once the book gives it a weight by name."""
    given: list[Iterable[str] | None] = [settings.estimates, settings.selected, settings.selected_dcc]
    given += [each.selected for each in settings.origins.values()] + [each.selected for each in settings.ages.values()]
    weighted = {*reserves.weights, *(name for each in reserves.weights.values() for name in each.weights)}
    subjects = {name: "DCC" if o.measure in DCC_MEASURES else o.measure for name, o in reserves.options.items()}
    return EstimateNames({name for each in given for name in each or ()}, weighted, subjects | {SELECTED_DCC: "DCC"})


def attributed(reserves: Reserves, settings: LossSettings, judged: Sequence[Remark]) -> Iterator[Remark]:
    """Each thing once. `judged` are the remarks of the segment's checks, which speak for a method that met the same."""
    names = estimate_names(reserves, settings)
    yield from _new(_failures(reserves, names), judged)
    own = {name: _new(estimate.remarks, judged) for name, estimate in reserves.estimates.items()}
    for remark, whose in each_once(own, names):
        message = names.headed(remark.message, whose)
        yield replace(remark, message=message) if names.matter(whose) or isinstance(remark, Note) else assumed(message)
    yield from _new(reserves.remarks, judged)


def _failures(reserves: Reserves, names: EstimateNames) -> Iterator[Remark]:
    """Where nothing is selected, the default's failure is the cause that the user needs."""
    for name, cause in reserves.failures.items():
        is_dcc = reserves.options[name].measure in DCC_MEASURES
        if name in names.typed:
            yield warning("cannot_fit", f"The {as_typed([name])} cannot be fitted: {cause}")
        elif (SELECTED_DCC if is_dcc else SELECTED) not in reserves.estimates:
            yield warning("cannot_fit", f"The default {'DCC' if is_dcc else 'loss'} reserve cannot be fitted: {cause}")
        else:
            yield Note("skipped", "loss", f"There is no {in_words(name)} estimate to compare with: {cause}")


def _new(own: Iterable[Remark], judged: Sequence[Remark]) -> list[Remark]:
    def is_judged(finding: Finding) -> bool:
        if finding.rule == UNMATCHED:
            return any(finding.message.partition(". ")[0] in each.message for each in judged)
        return any(isinstance(each, Finding) and each.rule == finding.rule for each in judged)

    return [each for each in own if not (isinstance(each, Finding) and is_judged(each))]
