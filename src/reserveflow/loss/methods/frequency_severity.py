"""Ultimate claim counts times ultimate severities."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import years_apart
from reserveflow.loss.patterns.development import develop, develop_values
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.projection import estimate_of, no_tail, showing
from reserveflow.loss.registry import method


class FrequencySeverityOptions(DevelopmentOptions):
    """Picks, tail and benchmark are for the average amount per claim."""

    count: Literal["reported_count", "closed_count"] = "reported_count"
    severity_trend: float | None = Field(default=None, gt=-1, lt=1)


@method("frequency_severity", FrequencySeverityOptions)
def frequency_severity(experience: Experience, options: FrequencySeverityOptions) -> Estimate:
    """Ultimate = developed claim count × developed amount per claim.

    With a `severity_trend`, an origin's own severity counts only as far as its losses have emerged, and the trended
    average of all origins makes up the rest. Assumes that what counts as a claim has not changed.
    """
    amounts, counts = experience.together(options.measure, options.count)
    if (unexplained := (counts.latest <= 0) & (amounts.latest != 0)).any():
        raise CannotFit(
            f"{experience.name(unexplained)} has {options.measure} but no {options.count}; use chain_ladder"
        )
    is_latest = np.arange(len(counts.ages)) == counts.latest_index[:, None]
    average = np.where(counts.values > 0, amounts.values / counts.values, np.where(is_latest, 0.0, np.nan))
    frequency = develop(counts, options.averaging_only())
    # An average does not grow with the part of the period that has passed, so its origins are taken as points.
    severity = develop_values(
        experience, options.measure, replace(amounts, origin_months=1, by_month={}), average, options
    )
    ultimate_count, ultimate_severity = frequency.ultimate(), severity.ultimate()

    if options.severity_trend is not None and ultimate_count.any():
        emerged = np.clip(frequency.developed * severity.developed, 0, 1)
        weight = ultimate_count * emerged
        trended = (1 + options.severity_trend) ** years_apart(amounts) @ (weight * ultimate_severity) / weight.sum()
        ultimate_severity = emerged * ultimate_severity + (1 - emerged) * trended

    ultimate = ultimate_count * ultimate_severity
    estimate = estimate_of(experience, options.measure, ultimate)
    estimate = showing(
        estimate, exposure=ultimate_count, loss_ratio=ultimate_severity, expected=ultimate, formula="loss_ratio"
    )
    remarks = [*frequency.remarks, *severity.remarks]
    if not severity.has_tail:
        both = replace(
            severity.pattern, developed=severity.pattern.developed * frequency.pattern.at(severity.pattern.ages)
        )
        remarks += no_tail(experience, options.measure, both)
    if (empty := (ultimate <= 0) & (frequency.developed * severity.developed < 1)).any():
        message = f"There is no claim or no amount to develop for {experience.name(empty)}, so nothing is reserved."
        remarks.append(warning("nothing_to_develop", f"{message} Use a method based on premium there."))
    estimate = replace(estimate, tail=ultimate * severity.tail_share(experience.to_age_months))
    return estimate.noting(*remarks, **severity.workings())
