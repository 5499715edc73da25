"""Stretches of the study in which the log has nothing. Their open claims would dilute the standards.

`days` has a row for each office and day with any work, and its number of `entries`.
"""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from reserveflow.findings import Finding
from reserveflow.periods import month_of
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.standards.settings import Outage
from reserveflow.standards.study.scope import StudyPeriod
from reserveflow.wording import listed

LONGEST_HOLIDAY = 7  # working days
BUSY = 100  # entries; a smaller office may be silent by chance
DAY = timedelta(days=1)


def allow_for_silences(
    days: pd.DataFrame, period: StudyPeriod, offices: Collection[str], findings: Findings
) -> StudyPeriod:
    """The period with each silence as an outage, in the whole log or in one of the `offices` whose claims count.

    The whole log may also start late or end early, or skip a month without being kept daily. Nothing then says for
    which days the available hours were given, so that is a flaw.
    """
    silences = _silences(days, period, None)
    ends = [each for each in silences if each.start == period.start or each.end == period.through]
    outages = [each for each in silences if each not in ends]
    for office, own in days[days["office"].isin(offices)].groupby("office"):
        outages += _silences(own, replace(period, outages=(*period.outages, *silences)), office)
    if outages:
        message = (
            f"The activity log has nothing {_where(outages)}, so those days are left out of the study, with their "
            "share of the open claims and of the available hours. Supply the rows, or list them in [study] outages."
        )
        findings.append(Finding("warning", "activity", "days_without_activity", message, count=len(outages)))
    period = replace(period, outages=(*period.outages, *outages))
    if ends:
        kept = replace(period, outages=(*period.outages, *ends))
        _too_long(_where(ends), len(period.days(None)) / max(len(kept.days(None)), 1) - 1, findings)
    else:
        _check_months(days, period, findings)
    return period


def _silences(days: pd.DataFrame, period: StudyPeriod, office: str | None) -> list[Outage]:
    """None for a log that is not kept daily, such as one of weekly time sheets."""
    worked: list[date] = sorted(set(days["day"]))
    if days["entries"].sum() < BUSY or len(worked) < 2 or np.median(np.busday_count(worked[:-1], worked[1:])) > 1:
        return []
    working = period.days(office)
    spans = [
        (before + DAY, after - DAY) for before, after in pairwise([period.start - DAY, *worked, period.through + DAY])
    ]
    return [
        Outage(start=first, end=last, office=office)
        for first, last in spans
        if ((working >= np.datetime64(first)) & (working <= np.datetime64(last))).sum() > LONGEST_HOLIDAY
    ]


def _where(outages: list[Outage]) -> str:
    return listed(
        f"from {each.start} to {each.end}" + (f" in {each.office}" if each.office else "") for each in outages
    )


def _check_months(days: pd.DataFrame, period: StudyPeriod, findings: Findings) -> None:
    busy = days.groupby("office")["entries"].sum().loc[lambda entries: entries >= BUSY].index
    expected = period.month_weights(busy).query("weight >= 0.5")
    logged = set(zip(days["office"], map(month_of, days["day"]), strict=True))
    if silent := sorted(set(zip(expected["office"], expected["month"], strict=True)) - logged):
        where = listed(f"in {month // 12}-{month % 12 + 1:02} for {office}" for office, month in silent)
        _too_long(where, len(silent) / max(len(expected) - len(silent), 1), findings)


def _too_long(where: str, share: float, findings: Findings) -> None:
    message = (
        f"The activity log has nothing {where}, but the claims open then are counted, so the standards may be too "
        "low. Supply the rows, correct [study] start and end, or list the days in [study] outages."
    )
    findings.append(Flaw("warning", "activity", "month_without_activity", message, share=share))
