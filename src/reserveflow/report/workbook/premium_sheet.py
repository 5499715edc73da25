"""The deficiency test and the retrospective premium reserve, in live formulas."""

from reserveflow.report import basis
from reserveflow.report.formats import words
from reserveflow.report.pages.premium import INCOME, OUTGO
from reserveflow.report.results import Results, grouped, values
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.formulas import Formula, constant, sumproduct, total
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.tables.premium import PREMIUM_DEFICIENCY, RETRO_PREMIUM, RETRO_RATIOS, UNEXPIRED_COVER


def has_premium_sheet(results: Results) -> bool:
    return bool(results.rows(UNEXPIRED_COVER) or results.rows(RETRO_PREMIUM))


def write_premium_sheet(sheet: Sheet, results: Results, subtitle: str) -> None:
    sheet.start("Premium reserves", subtitle, basis.PREMIUM)
    if results.rows(UNEXPIRED_COVER):
        _deficiency(sheet, results)
    for segment in grouped(results.rows(RETRO_PREMIUM), "segment"):
        _retro(sheet, results, segment)


def _deficiency(sheet: Sheet, results: Results) -> None:
    covers = results.rows(UNEXPIRED_COVER)
    sheet.section("Premium deficiency", 13)
    columns = Columns(sheet, "Segment", values(covers, "segment"))
    ratio = columns.add("Loss ratio", values(covers, "loss_ratio"), "percent", "choice")
    cells = {name: columns.add(words(name), values(covers, name)) for name in INCOME}
    premium = [due + later for due, later in zip(cells["unearned"], cells["future_instalments"], strict=True)]
    expected = [each * share for each, share in zip(premium, ratio, strict=True)]
    cells["loss"] = columns.checked("Loss", expected, values(covers, "loss"))
    for name in OUTGO[1:]:
        pairs = zip(cells["loss"], covers, strict=True)
        with_loss = name in ("adjustment_expense", "risk_adjustment")
        amounts = [loss * (row[name] / row["loss"]) if with_loss and row["loss"] else row[name] for loss, row in pairs]
        cells[name] = columns.add(words(name), amounts)
    margins = columns.add(
        "Margin",
        [total([cells[n][at] for n in INCOME]) - total([cells[n][at] for n in OUTGO]) for at in range(len(covers))],
    )
    columns.finish(*cells.values(), margins)

    groups = results.rows(PREMIUM_DEFICIENCY)
    members = [
        [at for at, row in enumerate(covers) if (row["group"], row["basis"]) == (group["group"], group["basis"])]
        for group in groups
    ]
    columns = Columns(sheet, "Group", values(groups, "group"))
    margin = columns.add("Margin", [total([margins[at] for at in each]) for each in members])
    short = columns.add("Deficiency", [Formula(f"MAX(0,-{m.text})", max(0.0, -m.value)) for m in margin])
    deferred = [
        total([cells["acquisition"][at] for at in each]) if group["basis"] == "us_gaap" else constant(0)
        for group, each in zip(groups, members, strict=True)
    ]
    least = [Formula(f"MIN({s.text},{d.text})", min(s.value, d.value)) for s, d in zip(short, deferred, strict=True)]
    written_off = columns.add("Written off", least)
    liability = columns.add("Liability", [each - off for each, off in zip(short, written_off, strict=True)])
    columns.finish(short, written_off, liability)


def _retro(sheet: Sheet, results: Results, segment: str) -> None:
    ratios, rows = results.rows(RETRO_RATIOS, segment), results.rows(RETRO_PREMIUM, segment)
    sheet.section(f"Retrospective premium: {segment}", 13)
    columns = Columns(sheet, "Adjustment", [str(number) for number in values(ratios, "adjustment")])
    emergence = columns.add("Loss that emerges", values(ratios, "emergence"), "percent", "choice")
    pdld = columns.add("Premium for each 1 of loss", values(ratios, "pdld"), "factor", "choice")
    onward = [sumproduct(emergence[at:], pdld[at:]) / total(emergence[at:]) for at in range(len(ratios))]
    cumulative = columns.checked("From here on", onward, values(ratios, "cumulative_pdld"), "factor")
    columns.finish()

    columns = Columns(sheet, "Policy period", values(rows, "origin"), "origin")
    following = values(rows, "next_adjustment")
    columns.add("Next adjustment", following, "count")
    ratio = columns.add("From here on", [cumulative[n - 1] if n <= len(ratios) else 0.0 for n in following], "factor")
    ultimate, loss, premium, booked = (
        columns.add(words(name), values(rows, name))
        for name in ("ultimate_loss", "last_loss", "last_premium", "booked_premium")
    )
    future = columns.add("Future premium", [r * (u - last) for r, u, last in zip(ratio, ultimate, loss, strict=True)])
    asset = columns.add("Asset", [p + f - b for p, f, b in zip(premium, future, booked, strict=True)])
    columns.finish(ultimate, loss, premium, booked, future, asset)
