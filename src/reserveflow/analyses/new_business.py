"""Whether the business still to be written is net of reinsurance, as today's reserves are."""

from dataclasses import replace
from typing import Literal

from reserveflow.analyses.known import experience
from reserveflow.analyses.known.close import Known
from reserveflow.analyses.worksheet import Worksheet

Basis = Literal["net", "gross"]


def choose_basis(sheet: Worksheet, given: Basis | None) -> None:
    """Net if the book is reinsured. From here on the run's premium and ratios are on that basis."""
    cedes, unpriced = experience.cessions(sheet.close)
    if not cedes:
        return
    found: Known[Basis] = Known("net", "Reinsurance goes on costing and recovering as in the latest years.")
    sheet.close = replace(sheet.close, net=sheet.take("new_business", given, lambda _: found) == "net")
    if unpriced and sheet.close.net:
        message = (
            f"the `exposure` table has no `ceded_premium` for {unpriced}, so reinsurers are taken to get the same "
            "share of premium as of losses. An excess layer usually costs more than that. Add the column."
        )
        sheet.warn("analysis_ceded_premium", message)
