"""The stage that adds the segments up and discounts them."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from reserveflow.company.adding_up import SegmentResults, add_up
from reserveflow.company.completeness import Attempt, Lacking, lacking_reserves
from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.loss import DCC_MEASURES, LOSS_ESTIMATES
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS


def lacking(losses: Mapping[str, Folder], ulae: Mapping[str, Folder]) -> Lacking:
    """The segments for want of which there is no company total, by kind. It is empty when every total is whole."""
    return lacking_reserves({name: _attempt(losses.get(name), ulae.get(name)) for name in {*losses, *ulae}})


def _attempt(loss: Folder | None, ulae: Folder | None) -> Attempt:
    selections = {"loss": (loss, "selected"), "dcc": (loss, "selected_dcc"), "ulae": (ulae, "selected")}
    selected, failed = [], []
    for kind, (folder, estimate) in selections.items():
        if folder and folder.rows(TOTALS, estimate=estimate):
            selected.append(kind)
        elif folder and (kind != "dcc" or _has_dcc(folder)) and folder.rows(FINDINGS, severity="error"):
            failed.append(kind)
    return Attempt(selected, failed)


def _has_dcc(loss: Folder) -> bool:
    return any(row["measure"] in DCC_MEASURES for row in loss.rows(LOSS_ESTIMATES))


@stage("Company total")
def add_up_company(
    out: Path, losses: Mapping[str, Folder], ulae: Mapping[str, Folder], settings: CompanySettings, as_of: date
) -> None:
    folders = [by_segment[name] for by_segment in (losses, ulae) for name in sorted(by_segment)]
    if (totals := stacked(folders, TOTALS)) is not None:
        findings = {"loss": stacked(losses.values(), FINDINGS), "ulae": stacked(ulae.values(), FINDINGS)}
        ranges, payments = stacked(folders, PERCENTILES), stacked(folders, CASH_FLOWS)
        results = SegmentResults(sorted({*losses, *ulae}), totals, ranges, payments, findings)
        write_tables(out, add_up(results, lacking(losses, ulae), settings, as_of))
