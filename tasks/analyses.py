"""The stage of one analysis."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from reserveflow.analyses.keys import AnalysisOptions
from reserveflow.analyses.known.close import CLAIMS, MORTALITY, SERIES, SIZES, Close, Statement
from reserveflow.analyses.known.sizes import size_table
from reserveflow.analyses.registry import analyse
from reserveflow.company.settings import CompanySettings
from reserveflow.engine.stage import stage
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.claim_amounts import claim_amounts
from reserveflow.ledger.occurrences import sampled_occurrences
from reserveflow.ledger.small_tables import supplied_rows
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.premium.settings import PremiumSettings
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.runs.folder import Folder, stacked, write_tables

_NEEDS = {CLAIMS: ["claims"], SIZES: ["claims", "transactions"], MORTALITY: ["mortality"], SERIES: ["series"]}


@stage("Analyses")
def run_analysis(
    out: Path,
    segment: str,
    options: AnalysisOptions,
    ingested: Folder,
    results: Sequence[Folder],
    calendar: Calendar,
    company: CompanySettings,
    statement: Statement | None,
    premium: BySegment[PremiumSettings],
    sizes: BySegment[ClaimSizeSettings],
) -> None:
    """`segment` is the analysis's name: the runner fans out over analyses as it does over segments."""

    @cache
    def read(name: str) -> pd.DataFrame | None:
        if name not in _NEEDS:
            return stacked(results, name)
        if not all(ingested.has(f"_{table}") for table in _NEEDS[name]):
            return None
        with Extracts(ingested, calendar, only=_NEEDS[SIZES if name == CLAIMS else name]) as extracts:
            if name == CLAIMS:
                return claim_amounts(extracts, getattr(options, "claim_ids", ()))
            if name == SIZES:
                return size_table(close.of(getattr(options, "segments", None)), *sampled_occurrences(extracts))
            return supplied_rows(extracts, *_NEEDS[name])

    close = Close(read, calendar, company, statement, premium, sizes)
    write_tables(out, analyse(segment, options, close))
