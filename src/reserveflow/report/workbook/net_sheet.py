"""The bridge from gross to net, in live formulas that start from the loss and ULAE sheets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from reserveflow.report import basis
from reserveflow.report.exhibits import Row
from reserveflow.report.position import PARTS, SELECTED_DCC
from reserveflow.report.results import SELECTED, Results, grouped, values
from reserveflow.report.workbook.columns import Columns
from reserveflow.report.workbook.formulas import Cell, Formula, constant, rounded, total
from reserveflow.report.workbook.loss_sheet import Selected
from reserveflow.report.workbook.sheet import Sheet
from reserveflow.report.workbook.summary_sheet import Line
from reserveflow.tables.net import CEDED_RESERVES, NET_RESERVES, NET_TOTALS, RECOVERY_RESERVES, TREATIES

NOTE = (
    "A change to a gross reserve flows to recoveries, to quota shares and to the net reserve. Other treaties are "
    "valued claim by claim or draw by draw, so their IBNR is carried: run the book again to revalue it."
)


@dataclass(frozen=True)
class Bridge:
    gross: Formula | float
    recoveries: Formula | float = 0.0
    ceded: Formula | float = 0.0


def write_net_sheet(sheet: Sheet, results: Results, lines: Sequence[Line], subtitle: str) -> dict[str, Cell]:
    """Gives the company's totals, by their titles."""
    sheet.start("From gross to net", subtitle, basis.gross_and_net(results, [line.run for line in lines]))
    sheet.paragraph(NOTE, "note")
    stated = [row for row in results.rows(NET_TOTALS, basis="net") if row["kind"] in PARTS]
    top = sheet.row + 1  # the totals are filled in last, when their cells exist
    sheet.row = top + len(stated) + 3
    treaties, bridges = {row["treaty"]: row for row in results.rows(TREATIES)}, {}
    for line in lines:
        segment = line.run.segment
        for kind, rows in grouped(results.rows(NET_RESERVES, segment), "kind").items():
            if kind == "ulae":
                bridges[segment, kind] = Bridge(line.ulae or sum(values(rows, "gross")))
            else:
                selected = line.loss.by_origin.get(SELECTED if kind == "loss" else SELECTED_DCC, {})
                bridges[segment, kind] = _by_origin(sheet, results, rows, selected, treaties)

    sheet.row, parts = top, [bridges[row["segment"], row["kind"]] for row in stated]
    columns = Columns(sheet, "Segment", values(stated, "segment"))
    columns.label("Part", [PARTS[row["kind"]] for row in stated])
    cells = {
        name.capitalize(): columns.add(name.capitalize(), [getattr(part, name) for part in parts], role="carried")
        for name in ("gross", "recoveries", "ceded")
    }
    cells["Net"] = columns.add(
        "Net", [whole - less - ceded for whole, less, ceded in zip(*cells.values(), strict=True)]
    )
    run = columns.add("Net of the run", values(stated, "reserve"), role="carried")
    changes = columns.add("Your changes", [rounded(now - was, 2) for now, was in zip(cells["Net"], run, strict=True)])
    return dict(zip(cells, columns.finish(*cells.values(), run, changes), strict=False))


def _by_origin(
    sheet: Sheet, results: Results, rows: Sequence[Row], selected: Mapping[date, Selected], treaties: Mapping[str, Row]
) -> Bridge:
    segment, kind, origins = rows[0]["segment"], rows[0]["kind"], values(rows, "origin")
    sheet.section(f"{segment}: {PARTS[kind]}", 12)
    columns = Columns(sheet, "Origin", origins, "origin")
    live = [selected.get(origin) for origin in origins]
    ultimates = [each.ultimate if each else None for each in live]
    gross = columns.checked(
        "Gross",
        [each.reserve if each else None for each in live],
        values(rows, "gross"),
        like=[*filter(None, ultimates)],
    )
    expected = {row["origin"]: row for row in results.rows(RECOVERY_RESERVES, segment)} if kind == "loss" else {}
    recoveries = _recoveries(columns, [expected[origin] for origin in origins], ultimates) if expected else []

    by_treaty = grouped(results.rows(CEDED_RESERVES, segment, kind=kind), "treaty")
    taken: list[tuple[int, list[Cell]]] = []
    for name in sorted(by_treaty, key=lambda name: treaties.get(name, {"rank": 0})["rank"]):
        own, treaty = {row["origin"]: row for row in by_treaty[name]}, treaties.get(name, {"rank": 0, "method": ""})
        case, ibnr = ([own[o][part] if o in own else 0.0 for o in origins] for part in ("case", "ibnr"))
        if treaty["method"] == "ceded_ratio" and treaty["kind"] == "quota_share":
            before = [*filter(None, [recoveries]), *(cells for rank, cells in taken if rank < treaty["rank"])]
            subject = [whole - total(less) if less else whole for whole, *less in zip(gross, *before, strict=True)]
            shares = [
                (known + late) / base.value if abs(base.value) > 0.005 else 0.0
                for known, late, base in zip(case, ibnr, subject, strict=True)
            ]
            share = columns.add(f"{name}: share", shares, "percent", "choice")
            # Where the subject nets to nothing, no share of it gives what the treaty owes.
            amounts = [
                part * base if part.value or not round(known + late, 2) else known + late
                for part, base, known, late in zip(share, subject, case, ibnr, strict=True)
            ]
        else:
            halves = columns.add(f"{name}: case", case), columns.add(f"{name}: IBNR", ibnr, role="carried")
            amounts = [known + late for known, late in zip(*halves, strict=True)]
        taken.append((treaty["rank"], columns.add(name, amounts, role="carried")))
    nothing = [constant(0)] * len(origins)
    ceded = columns.add("Ceded", [total([cells[at] for _, cells in taken]) for at in range(len(origins))])
    net = [whole - less - part for whole, less, part in zip(gross, recoveries or nothing, ceded, strict=True)]
    summed = [gross, ceded, columns.add("Net", net), *(cells for _, cells in taken), *filter(None, [recoveries])]
    totals = columns.finish(*summed)
    return Bridge(totals[0], totals[-1] if recoveries else 0.0, totals[1])


def _recoveries(columns: Columns, rows: Sequence[Row], losses: Sequence[Cell | None]) -> list[Cell]:
    """The ratio method's ultimate follows the selected loss. Any other's stands as the run gave it."""
    formulas: list[Formula | None] = [None] * len(rows)
    if rows[0]["method"] == "ratio":
        ratios = columns.add("Recovery ratio", [row["ratio"] or 0.0 for row in rows], "percent", "choice")
        formulas = [ratio * loss if loss else None for ratio, loss in zip(ratios, losses, strict=True)]
    ultimate = columns.checked("Ultimate recoveries", formulas, values(rows, "ultimate"))
    received = columns.add("Received", values(rows, "received"))
    return columns.add("Recoveries", [whole - part for whole, part in zip(ultimate, received, strict=True)])
