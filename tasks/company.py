"""The stage that adds the segments up and discounts them."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

from reserveflow.company.aggregation import Reserve
from reserveflow.company.discounting import discounted_reserves
from reserveflow.company.settings import CompanySettings
from reserveflow.company.totals import company_totals, selected_reserves, selections
from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.options import unknown
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.loss import DCC_MEASURES, LOSS_ESTIMATES
from reserveflow.tables.reserves import CASH_FLOWS, DISCOUNTED_RESERVES, PERCENTILES, TOTALS

_NAMES = {"loss": "loss", "dcc": "DCC", "ulae": "ULAE"}


@stage("Company total")
def add_up_company(
    out: Path, losses: Mapping[str, Folder], ulae: Mapping[str, Folder], settings: CompanySettings, as_of: date
) -> None:
    folders = [by_segment[name] for by_segment in (losses, ulae) for name in sorted(by_segment)]
    totals = stacked(folders, TOTALS)
    if totals is None:
        return
    segments = sorted({*losses, *ulae})
    reserves = selected_reserves(totals, stacked(folders, PERCENTILES))
    said: list[Finding | Note] = [*_unknown_pairs(segments, settings)]
    complete = True
    for kind, by_segment in (("loss", losses), ("ulae", ulae)):
        if kind in reserves:
            gaps = _gaps(kind, reserves[kind], segments, by_segment)
            said += gaps
            if any(isinstance(gap, Finding) and gap.severity == "error" for gap in gaps):
                del reserves[kind]
                complete = False
        else:
            complete &= not any(map(_failed, by_segment.values()))
    if "dcc" in reserves:
        reserved = {part.segment for part in reserves["dcc"]}
        with_dcc = sorted(name for name, folder in losses.items() if name in reserved or _has_dcc(folder))
        said += _gaps("dcc", reserves["dcc"], with_dcc, {})

    tables: Tables = {}
    present_values = {}
    if (rates := settings.yield_curve or settings.discount_rate) is not None:
        table, findings = discounted_reserves(totals, stacked(folders, CASH_FLOWS), as_of, rates)
        tables[DISCOUNTED_RESERVES] = table
        said += findings
        present_values = selections(table).groupby("kind")["discounted_reserve"].sum(skipna=False).to_dict()
    if reserves:
        tables |= company_totals(reserves, settings, present_values, combine=complete)
    write_tables(out, tables | remarks(said))


def _gaps(kind: str, parts: list[Reserve], segments: list[str], folders: Mapping[str, Folder]) -> list[Finding | Note]:
    """What the total of one kind, or its range, would leave out."""
    name = _NAMES[kind]
    absent = sorted(set(segments) - {part.segment for part in parts})
    if failed := [segment for segment in absent if segment in folders and _failed(folders[segment])]:
        message = (
            f"There is no company {name} total, because {_listed(failed)} has no selected reserve. "
            "The findings of each such segment give the cause."
        )
        return [Finding("error", "totals", "company_total_incomplete", message, count=len(failed))]
    said: list[Finding | Note] = []
    if absent:
        message = (
            f"The company {name} total leaves out {_listed(absent)}, for want of data for a {name} reserve. "
            "Supply it, or reserve for it elsewhere."
        )
        said.append(Finding("warning", "totals", "segment_not_in_total", message, count=len(absent)))
    certain = [part.segment for part in parts if part.std_error is None]
    if len(certain) == len(parts):
        said.append(Note("skipped", "company range", f"No selected {name} reserve has a range, so the total has none."))
    elif certain:
        message = (
            f"The range of the company {name} total is too narrow: it counts the reserve of {_listed(certain)} as "
            "certain, for want of a standard error. Select an estimate that has one."
        )
        said.append(Finding("warning", "totals", "segment_without_range", message, count=len(certain)))
    return said


def _failed(folder: Folder) -> bool:
    findings = folder.get(FINDINGS)
    return folder.has(TOTALS) or (findings is not None and bool((findings["severity"] == "error").any()))


def _has_dcc(folder: Folder) -> bool:
    estimates = folder.get(LOSS_ESTIMATES)
    return estimates is not None and bool(estimates["measure"].isin(DCC_MEASURES).any())


def _unknown_pairs(segments: list[str], settings: CompanySettings) -> Iterable[Finding]:
    for name in sorted({name for pair in settings.pairs for name in pair.segments} - set(segments)):
        message = f"A correlation in [company] pairs is not used: {unknown('segment', name, segments)}"
        yield Finding("warning", "book.toml", "unknown_segment", message)


def _listed(segments: list[str]) -> str:
    more = f" and {len(segments) - 10} more" if len(segments) > 10 else ""
    return ", ".join(map(repr, segments[:10])) + more
