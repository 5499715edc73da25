"""Salvage and subrogation still to be received, as a reserve of its own."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, misstatement
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.registry import METHODS, EstimateOptions
from reserveflow.options import BySegment
from reserveflow.reinsurance.settings import recovery_options
from reserveflow.reinsurance.valuation import GrossValuation
from reserveflow.tables.net import RECOVERY_RESERVES

_AS_LOSS = {"recovery_received": "paid", "recovery_reported": "incurred", "paid": "loss_paid"}
FAR_ABOVE = 5  # times the recoveries that the default gives


def recoverable(
    experience: Experience, ultimate_loss: Mapping[date, float], chosen: EstimateOptions | None, *, expected: bool
) -> tuple[Estimate | None, list[Finding | Note]]:
    """Any loss method, with what has been received as its paid triangle. Paid loss is before these recoveries.

    They are `expected` if the book has keys for them that no other segment can be meant by.
    """
    segment = experience.segment
    if "recovery_received" not in experience.triangles:
        message = (
            f"No salvage or subrogation is anticipated in {segment}, because none is given as received. Supply "
            "`recovery` in the transactions or a triangle of recovery_received, or else remove [recoveries]."
        )
        meant = expected or "recovery_reported" in experience.triangles
        return None, [misstatement("recoveries_left_out", message, segment=segment)] if meant else []
    triangles = {_AS_LOSS[name]: each for name, each in experience.triangles.items() if name in _AS_LOSS}
    own = replace(experience, triangles=triangles, increments={}, expected_loss_ratio={})
    own, options = replace(own, ultimate_loss=ultimate_loss), chosen or recovery_options({})
    try:
        estimate = METHODS[options.method].fit(own, options)
    except CannotFit as cause:
        return None, list(
            _not_anticipated(experience, np.nansum(own.by_origin("ultimate_loss")), options.method, str(cause))
        )
    findings = [
        replace(each, message=f"Salvage and subrogation: {each.message}", segment=segment) for each in estimate.remarks
    ]
    return estimate, [*findings, *(_out_of_scale(own, estimate) if chosen else ())]


def _not_anticipated(experience: Experience, ultimate: float, method: str, cause: str) -> Iterator[Finding]:
    received = np.nansum(experience.latest("recovery_received"))
    paid = np.nansum(experience.latest("paid"))
    if not received and not np.nansum(experience.latest("recovery_reported")):
        return
    stake = received / paid * (ultimate - paid) if paid > 0 else 0.0
    message = (
        f"No salvage or subrogation is anticipated, because {method} cannot be fitted to it: "
        f"{cause.replace('loss_paid', 'paid loss')}. "
        + f"At the rate received so far it would be {stake:,.0f}. " * bool(stake)
        + "Choose another method in [recoveries]."
    )
    yield misstatement("recoveries_left_out", message, segment=experience.segment, at_stake=stake)


def _out_of_scale(recoveries: Experience, estimate: Estimate) -> Iterator[Finding]:
    """A ratio or a tail that was typed as a percentage, or a tail of the other kind of development."""
    try:
        usual = METHODS["ratio"].fit(recoveries, recovery_options({}))
    except CannotFit:
        return
    received, loss = usual.ultimate - usual.reserve, recoveries.by_origin("ultimate_loss")
    wrong = (estimate.ultimate > np.maximum(loss, 2 * usual.ultimate)) | (estimate.ultimate < received / 2)
    if (
        wrong.any() or estimate.ultimate.sum() > FAR_ABOVE * usual.ultimate.sum() > 0
    ) and estimate.total != usual.total:
        message = (
            f"[recoveries] anticipates {estimate.total:,.0f} of salvage and subrogation, where the default method "
            f"gives {usual.total:,.0f}. Write a ratio of 11% as 0.11. An additive `tail` is like 0.005, and a "
            "multiplicative one like 1.05."
        )
        yield misstatement(
            "recovery_settings", message, segment=recoveries.segment, at_stake=estimate.total - usual.total
        )


def with_unmatched_choices(
    findings: Sequence[Finding | Note], segments: int, with_own_keys: Collection[str]
) -> Iterator[Finding | Note]:
    """A choice of the whole book may be meant for some of its `segments`. It is a slip if it matches none."""
    unmatched = [each for each in findings if isinstance(each, Finding) and each.rule == "unmatched_selection"]
    misses = Counter(each.message for each in unmatched)
    for each in findings:
        slip = each in unmatched and (each.segment in with_own_keys or misses[each.message] == segments)
        yield misstatement("recovery_settings", each.message, segment=each.segment) if slip else each


def recovery_table(valued: GrossValuation, options: BySegment[EstimateOptions | None]) -> Tables:
    parts = []
    for segment, estimate in valued.recoveries.items():
        loss = pd.Series(
            valued.gross.ultimate[valued.gross.cells.get_indexer([(segment, o) for o in estimate.origins])]
        )
        about = {
            "segment": segment,
            "origin": list(estimate.origins),
            "method": (options[segment] or recovery_options({})).method,
        }
        figures = {
            "received": estimate.ultimate - estimate.reserve,
            "ultimate": estimate.ultimate,
            "recoverable": estimate.reserve,
        }
        if (prior := valued.gross.prior_cells.get(segment)) is not None:  # nothing is anticipated on prior years
            nothing = dict.fromkeys([*figures, "ratio"], 0.0)
            parts.append(pd.DataFrame({**about, "origin": [valued.gross.origins[prior]], **nothing}))
        parts.append(pd.DataFrame({**about, **figures, "ratio": estimate.ultimate / loss.where(loss > 0)}))
    return {RECOVERY_RESERVES: pd.concat(parts, ignore_index=True)} if parts else {}
