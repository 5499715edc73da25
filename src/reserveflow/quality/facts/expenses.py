"""Expenses that count twice, or in no segment, with how far they would move a paid-to-paid ULAE reserve."""

from dataclasses import replace

from reserveflow.quality.scan import Fact, Scan


def expense_stakes(scan: Scan) -> None:
    """Sizes facts that are found for every table alike."""
    if not scan.can_read("expenses", "period", "paid_ulae"):
        return
    known = " union ".join(f"select segment from {name}" for name in ("claims", "triangles") if scan.extracts.has(name))
    alike = "partition by period, period_months, segment, office, paid_ulae"
    for rule, rows in (
        ("duplicate_row", f"from expenses qualify row_number() over ({alike}) > 1"),
        ("unknown_segment", f"from expenses where segment not in ({known})"),
    ):
        if (fact := scan.facts.get(("expenses", rule), Fact())).count:
            share = scan.one(f"""select coalesce(exact_sum(abs(paid_ulae)), 0)
                / nullif((select exact_sum(abs(paid_ulae)) from expenses), 0) from ({rows})""")
            stake = scan.of_share("", (share or 0.0) * _cost_ratio(scan))
            scan.facts["expenses", rule] = replace(fact, stakes={"": stake})


def _cost_ratio(scan: Scan) -> float:
    """Paid ULAE over paid losses, each for a month. With no losses, ULAE is the whole reserve."""
    monthly = scan.one("""select exact_sum(paid_ulae) / (max(month_of(period) + period_months) - min(month_of(period)))
        from expenses""")
    return abs(monthly or 0.0) / paid if (paid := scan.rough.paid_a_month) > 0 else 1.0
