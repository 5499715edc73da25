"""Money on the codes that a coded ledger's `types` ignore."""

from reserveflow.ingest.faults import EXAMPLES, shown
from reserveflow.quality.scan import Fact, Scan
from reserveflow.wording import amount, counted, listed


def ignored_money(scan: Scan) -> None:
    """It is sized as if it were payments, spread like the others: the reserve would then grow by the same share."""
    rows = scan.extracts.ingested.get("_ignored")
    if rows is None or not scan.can_read("transactions"):
        return
    by_code = rows.groupby("code").agg(file=("file", "first"), rows=("rows", "sum"), amount=("amount", "sum"))
    codes = sorted((each for each in by_code.itertuples() if abs(each.amount) >= 0.5), key=lambda e: -abs(e.amount))
    if not codes:
        return
    total, paid = sum(abs(each.amount) for each in codes), scan.rough.paid
    lines = [
        f"{each.file}: {counted(each.rows, 'row')} of type {shown(each.Index)}, for {amount(each.amount)}"
        for each in codes
    ]
    extent = f"{amount(total)} on {listed(shown(each.Index) for each in codes)}, beside {amount(paid)} of losses paid"
    stakes = {"": scan.of_share("", total / paid) if paid > 0 else 0.0}
    count = int(sum(each.rows for each in codes))
    scan.facts["transactions", "ignored_money"] = Fact(total, count, lines[:EXAMPLES], codes[0].file, extent, stakes)
