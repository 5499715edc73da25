"""A segment's loss reserves as the tables that a run publishes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reserveflow.findings import remarks
from reserveflow.loss.attribution import attributed
from reserveflow.loss.estimate import LEVELS, Columns, Estimate, Remark
from reserveflow.loss.experience import Experience
from reserveflow.loss.prior_years import Provision
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.selection.judgment_log import answers
from reserveflow.loss.settings import PICKED, LossSettings
from reserveflow.tables.loss import (
    CLAIM_DEPARTMENT_ANSWERS,
    DCC_MEASURES,
    LARGE_CLAIMS,
    LOSS_CASH_FLOWS,
    LOSS_ESTIMATES,
    LOSS_FACTORS,
    LOSS_LINK_RATIOS,
    LOSS_PRIOR_YEARS,
    LOSS_PROJECTIONS,
    LOSS_RESERVES,
    LOSS_RESIDUALS,
    LOSS_WEIGHTS,
    part_name,
)
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS

# The numbers that a table always has, even if no estimate fills them in.
ALWAYS: dict[str, tuple[str, ...]] = {
    LOSS_FACTORS: ("sigma", "std_error"),
    LOSS_PROJECTIONS: ("to_ultimate", "exposure", "loss_ratio", "expected"),
    LOSS_RESIDUALS: ("deviance_residual",),
}


def loss_tables(
    experience: Experience,
    reserves: Reserves,
    settings: LossSettings,
    more: Iterable[tuple[str, Columns]] = (),
    findings: Iterable[Remark] = (),
    priors: Mapping[str, Provision] | None = None,
) -> dict[str, Columns]:
    """Every table's columns, with `more` of them and further remarks. `priors` are by the selection that holds them."""
    parts = defaultdict(list)
    for table, columns in (*_segment_parts(experience, reserves, settings, priors or {}), *more):
        parts[table].append({"segment": experience.segment, **columns})
    tables = {table: _stacked(each, ALWAYS.get(table, ())) for table, each in parts.items() if any(map(_length, each))}
    findings = list(findings)
    everything = [*attributed(reserves, settings, findings), *findings]
    return tables | remarks(replace(each, segment=experience.segment) for each in everything)


def _segment_parts(
    experience: Experience, reserves: Reserves, settings: LossSettings, priors: Mapping[str, Provision]
) -> Iterator[tuple[str, Columns]]:
    for name, estimate in reserves.estimates.items():
        for table, columns in (*_results(experience, estimate, priors.get(name)), *estimate.workings.items()):
            kind = {"kind": "loss"} if table in (TOTALS, PERCENTILES, CASH_FLOWS) else {}
            yield table, {**kind, "estimate": name, **columns}
        for part, own in estimate.parts.items():
            for table in filter(own.workings.__contains__, (LOSS_PROJECTIONS, LOSS_FACTORS, LOSS_LINK_RATIOS)):
                yield table, {"estimate": part_name(name, part), **own.workings[table]}
    for selection, weighting in reserves.weights.items():
        for name, weight in weighting.weights.items():
            rows = {"selection": selection, "estimate": name, "origin": list(experience.origins), "weight": weight}
            yield LOSS_WEIGHTS, rows | {"picked_ultimate": weighting.picked if name == PICKED else np.nan}
    options = reserves.options
    described = {
        "estimate": list(options),
        "method": [each.method for each in options.values()],
        "measure": [each.measure for each in options.values()],
        "status": ["not_fitted" if name in reserves.failures else "fitted" for name in options],
        "named": [name in settings.named(dcc=each.measure in DCC_MEASURES) for name, each in options.items()],
        "options": [each.model_dump_json() for each in options.values()],
        "message": [reserves.failures.get(name, "") for name in options],
        "reason": [each.reason for each in options.values()],
    }
    yield LOSS_ESTIMATES, described
    yield CLAIM_DEPARTMENT_ANSWERS, answers(settings.answers)
    if reserves.large_claims:
        yield LARGE_CLAIMS, reserves.large_claims


def _results(experience: Experience, estimate: Estimate, prior: Provision | None) -> Iterator[tuple[str, Columns]]:
    def known(value: Any) -> Any:
        return np.nan if value is None else value

    is_dcc = estimate.measure in DCC_MEASURES
    paid = experience.latest("dcc_paid" if is_dcc else "paid")
    case = experience.latest("dcc_incurred" if is_dcc else "incurred") - paid
    if prior:
        paid, case = np.append(np.nan if np.isnan(paid).all() else prior.paid, paid), np.append(prior.case, case)
        yield LOSS_PRIOR_YEARS, {"origin": [estimate.origins[0]], "reserve": estimate.reserve[0], "basis": prior.basis}
    by_origin = {
        "origin": list(estimate.origins),
        "latest": estimate.latest,
        "ultimate": estimate.ultimate,
        "reserve": estimate.reserve,
        "std_error": known(estimate.std_error),
        "paid": paid,
        "case_reserve": case,
        "tail": known(estimate.tail),
        "measure": estimate.measure,
    }
    errors = {"std_error": known(estimate.total_std_error), "one_year_std_error": known(estimate.one_year_std_error)}
    yield LOSS_RESERVES, by_origin
    yield TOTALS, {"reserve": [estimate.total], **errors}
    if estimate.percentiles is not None:
        yield PERCENTILES, {"level": LEVELS, "reserve": estimate.percentiles}
    yield CASH_FLOWS, {"period_end": list(estimate.period_ends), "payment": estimate.payments.sum(axis=0)}
    row, period = np.nonzero(estimate.payments)
    cells = {"origin": np.array(estimate.origins)[row], "period_end": np.array(estimate.period_ends)[period]}
    yield LOSS_CASH_FLOWS, cells | {"payment": estimate.payments[row, period]}


def _stacked(parts: Iterable[Columns], always: Iterable[str]) -> Columns:
    """One table from many small ones. A column that some lack is null there, and so is an infinite factor."""
    sized = [(part, size) for part in parts if (size := _length(part))]
    columns = {}
    for name in dict.fromkeys([*(name for part, _ in sized for name in part), *always]):
        pieces = [(part.get(name, np.nan), size) for part, size in sized]
        values = np.concatenate([_array(piece, size) for piece, size in pieces])
        columns[name] = np.where(np.isinf(values), np.nan, values) if values.dtype.kind == "f" else values
    return columns


def _length(part: Columns) -> int:
    return next((len(each) for each in part.values() if isinstance(each, np.ndarray | list | tuple)), 1)


def _array(values: Any, size: int) -> np.ndarray:
    array = np.asarray(values)
    array = array.astype(object) if array.dtype.kind == "U" else array
    return array if array.shape == (size,) else np.full(size, array)
