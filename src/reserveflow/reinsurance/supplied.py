"""Reinsurance that the book gives only as net triangles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, misstatement
from reserveflow.loss.experience import Experience
from reserveflow.reinsurance.diagonals import by_month, cell_months
from reserveflow.reinsurance.ibnr.net_triangles import net_ultimate
from reserveflow.reinsurance.programme import assumed, error
from reserveflow.reinsurance.terms import quotient
from reserveflow.reinsurance.valuation import Ceded, GrossValuation
from reserveflow.triangles.triangle import Floats, Triangle

SUPPLIED = "As supplied"  # stands in for a treaty's name
PROPORTIONAL = 0.005  # the most by which rounding moves a quota share's part from age to age
NET = {"net_paid": "paid", "net_incurred": "incurred"}


def net_triangles(experience: Experience) -> dict[str, Triangle]:
    """The supplied ones, under the names of their gross fellows."""
    return {NET[name]: each for name, each in experience.triangles.items() if name in NET}


def net_paid_and_incurred(experience: Experience) -> dict[str, Triangle]:
    """Net paid and net incurred. If only one is given, the other is taken to be the same share of its gross."""
    net = net_triangles(experience)
    for lacking, given in (("paid", "incurred"), ("incurred", "paid")):
        if lacking not in net and lacking in experience.triangles:
            whole, part, other = experience.together(given, f"net_{given}", lacking)
            net[lacking] = other.with_values(
                other.values * np.where(whole.values, quotient(part.values, whole.values), 1)
            )
    return net


def supplied_cessions(
    valued: GrossValuation, gross_deviations: Mapping[str, Floats]
) -> tuple[Ceded | None, list[Finding | Note]]:
    """Ceded = gross less recoveries less net. `gross_deviations` are after recoveries."""
    gross, findings = valued.gross, list[Finding | Note]()
    segments = [name for name, each in valued.experience.items() if net_triangles(each)]
    if not segments:
        return None, findings
    months = np.unique(np.concatenate([cell_months(valued.experience[name].shape).ravel() for name in segments]))
    months = np.append(months[months < gross.calendar.month], gross.calendar.month)
    paid, incurred = np.zeros((2, 2, len(gross.cells), len(months)))
    reserve, payments = np.zeros(gross.reserve.shape), np.zeros(gross.payments.shape)
    covered, deviations = np.zeros(len(gross.cells), bool), {}
    for segment in segments:
        experience, cells = valued.experience[segment], valued.cells(segment)
        given = net_triangles(experience)
        try:
            netted = net_ultimate(experience, given, gross.ultimate[cells], valued.loss[segment])
            net = net_paid_and_incurred(experience)
        except CannotFit as cause:
            findings.append(error("no_net_reserve", f"There is no net reserve, because {cause}.", segment=segment))
            continue
        received = by_month(experience.triangles.get("recovery_received"), months)
        ceded = {
            name: by_month(experience.triangle(name), months) - received - by_month(net[name], months) for name in net
        }
        first = "paid" if "paid" in net else "incurred"
        paid[0, cells], incurred[0, cells] = ceded[first], ceded.get("incurred", ceded[first])
        subject = gross.reserve[0, cells] - valued.recoverable[0, cells]
        kept = netted.ultimate - net[first].latest
        reserve[0, cells], covered[cells] = subject - kept, True
        timing = np.diff(gross.paid_by[0, cells], axis=1, prepend=0.0)
        if "paid" in given:  # net payments have their own pace, so ceded ones are what is left
            own = gross.spread({segment: netted.estimate})[cells]
            timing = np.where(
                np.abs(own.sum(axis=1, keepdims=True)) > 1e-6, quotient(own, own.sum(axis=1, keepdims=True)), timing
            )
        payments[0, cells] = gross.payments[0, cells] - valued.recovery_payments[0, cells] - kept[:, None] * timing
        if (prior := gross.prior_cells.get(segment)) is not None:
            share = float(1 - quotient(netted.ultimate[0], gross.ultimate[cells[0]]).clip(0, 1)) * bool(
                gross.ultimate[cells[0]]
            )
            reserve[0, prior], payments[0, prior] = share * gross.reserve[0, prior], share * gross.payments[0, prior]
            incurred[0, prior, -1], covered[prior] = share * np.nan_to_num(gross.case[0, prior]), True
            findings.append(assumed(f"The prior years cede {share:.1%}, as the oldest origin does.", segment=segment))
        spread = quotient(kept.sum(), subject.sum()) if netted.spread is None else netted.spread
        deviations[segment] = gross_deviations[segment] * np.array([[1 - min(float(spread), 1)], [0.0]])
        findings += [
            replace(each, segment=segment) for each in _assumptions(experience, net, gross.held[1, cells].any())
        ]
    sound = np.abs(payments).sum(axis=2) < 3 * np.abs(reserve)  # else it is the noise of two patterns
    paid_by = np.where(sound[..., None], quotient(payments.cumsum(axis=2), reserve[..., None]), gross.paid_by)
    return Ceded(SUPPLIED, covered, months, paid, incurred, reserve, paid_by, deviations), findings


def _assumptions(experience: Experience, net: Mapping[str, Triangle], has_dcc: bool) -> list[Finding | Note]:
    given, findings = net_triangles(experience), list[Finding | Note]()
    if "paid" in net and "paid" not in given:
        findings.append(_without_net_paid(experience))
    if "incurred" in net and "incurred" not in given:
        findings.append(
            assumed("With no net_incurred, the ceded share of case reserves is taken to be that of payments.")
        )
    if has_dcc:
        findings.append(assumed("The net triangles are of loss alone, so no DCC is taken as ceded."))
    return findings


def _without_net_paid(experience: Experience) -> Finding | Note:
    """A quota share takes the same part of payments as of incurred losses. A layer's part is mostly still unpaid."""
    incurred, net, paid = experience.together("incurred", "net_incurred", "paid")
    share = 1 - quotient(net.latest, incurred.latest)
    by_age = np.where(incurred.values > 0, 1 - quotient(net.values, incurred.values), np.nan)
    varies = (np.abs(by_age - share[:, None]) > PROPORTIONAL).any()
    # At most, nothing ceded has been paid yet, or all the case reserves are ceded.
    most = np.nansum(np.minimum(share * paid.latest, (1 - share) * (incurred.latest - paid.latest)).clip(0))
    if not (varies and most):
        return assumed("With no net_paid, the ceded share of payments is taken to be that of incurred losses.")
    message = (
        "There is no net_paid triangle, and the ceded share of incurred losses changes with age, as under an excess "
        f"layer. Taking the same share of payments overstates the net reserve by up to {most:,.0f}. Supply net_paid."
    )
    return misstatement("no_net_paid", message, at_stake=most)
