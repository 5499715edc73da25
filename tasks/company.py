"""The stage that adds the segments up and discounts them."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from reserveflow.company.adding_up import SegmentResults, add_up
from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS


@stage("Company total")
def add_up_company(
    out: Path, losses: Mapping[str, Folder], ulae: Mapping[str, Folder], settings: CompanySettings, as_of: date
) -> None:
    folders = [by_segment[name] for by_segment in (losses, ulae) for name in sorted(by_segment)]
    if (totals := stacked(folders, TOTALS)) is not None:
        findings = {"loss": stacked(losses.values(), FINDINGS), "ulae": stacked(ulae.values(), FINDINGS)}
        ranges, payments = stacked(folders, PERCENTILES), stacked(folders, CASH_FLOWS)
        results = SegmentResults(sorted({*losses, *ulae}), totals, ranges, payments, findings)
        write_tables(out, add_up(results, settings, as_of))
