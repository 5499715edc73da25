"""Salvage and subrogation still to be received, as a reserve of its own."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.registry import METHODS, EstimateOptions
from reserveflow.options import BySegment
from reserveflow.reinsurance.settings import recovery_options
from reserveflow.reinsurance.valuation import GrossValuation
from reserveflow.tables.net import RECOVERY_RESERVES

_AS_LOSS = {"recovery_received": "paid", "recovery_reported": "incurred", "paid": "loss_paid"}


def recoverable(
    experience: Experience, ultimate_loss: Mapping[date, float], chosen: EstimateOptions | None
) -> tuple[Estimate | None, list[Finding | Note]]:
    """Any loss method, with what has been received as its paid triangle. Paid loss is before these recoveries."""
    segment = experience.segment
    if "recovery_received" not in experience.triangles:
        message = (
            "No salvage or subrogation is anticipated, because none is given as received. Supply `recovery` in the "
            "transactions, or a triangle of recovery_received."
        )
        meant = chosen or "recovery_reported" in experience.triangles
        return None, [Finding("warning", "recoveries", "no_recoveries", message, segment=segment)] if meant else []
    options = chosen or recovery_options({})
    triangles = {_AS_LOSS[name]: each for name, each in experience.triangles.items() if name in _AS_LOSS}
    try:
        own = replace(experience, triangles=triangles, increments={}, expected_loss_ratio={}, estimate="recoveries")
        estimate = METHODS[options.method].fit(replace(own, ultimate_loss=ultimate_loss), options)
    except CannotFit as cause:
        cause_in_words = str(cause).replace("loss_paid", "paid loss")
        message = (
            f"No salvage or subrogation is anticipated, because {options.method} cannot be fitted to it: "
            f"{cause_in_words}. Choose another method in [recoveries]."
        )
        return None, [Finding("warning", "recoveries", "cannot_fit", message, segment=segment)]
    return estimate, [
        replace(each, message=f"Salvage and subrogation: {each.message}", segment=segment) for each in estimate.remarks
    ]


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
        parts.append(pd.DataFrame({**about, **figures, "ratio": estimate.ultimate / loss.where(loss > 0)}))
    return {RECOVERY_RESERVES: pd.concat(parts, ignore_index=True)} if parts else {}
