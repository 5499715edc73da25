"""The last lines of a run: findings, reserves and the report's path."""

from __future__ import annotations

from typing import TYPE_CHECKING, NoReturn

import typer

from reserveflow.cli.console import money, print_json, say, show_table
from reserveflow.cli.findings import show_findings
from reserveflow.tables.analyses import ANALYSIS_OUTCOMES
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.data import EARLY_CLOSE, NOTES
from reserveflow.tables.events import EVENT_EFFECTS, EVENTS
from reserveflow.tables.movement import DCC_ROLL_FORWARD
from reserveflow.tables.net import COMPANY_NET_TOTALS, NET_TOTALS
from reserveflow.tables.reserves import COMPANY_TOTALS, TOTALS
from reserveflow.wording import listed

if TYPE_CHECKING:  # these bring pandas, and `--help` must be instant
    from reserveflow.report.results import Results
    from reserveflow.runs.outcome import Outcome
    from reserveflow.runs.reader import Row
    from reserveflow.runs.run import Run

MOST_SEGMENTS = 12
HEADINGS = {
    "loss": "Loss reserve",
    "dcc": "DCC reserve",
    "ulae": "ULAE reserve",
    "net_loss": "Net loss reserve",
    "booked": "Booked",
}


def finish(outcome: Outcome, as_json: bool) -> NoReturn:
    show_outcome(outcome)
    if as_json:
        print_json(outcome.as_json())
    raise typer.Exit(outcome.exit_status)


def show_outcome(outcome: Outcome) -> None:
    from reserveflow.runs.run import Run

    say()
    run = Run.open(outcome.run_dir) if outcome.run_dir else None
    show_findings(outcome.findings, _by_segment(run) if run else {})
    if run is None:
        say(f"{outcome.book}: the run failed.")
        return
    if outcome.status == "blocked":
        errors = outcome.count("error")
        say(f"{outcome.book} at {outcome.as_of} is blocked by {errors} error{'s' * (errors != 1)}. No reserve is set.")
    elif run.manifest.command == "check":
        warnings = outcome.count("warning")
        say(f"{outcome.book} at {outcome.as_of} passes, with {warnings or 'no'} warning{'s' * (warnings != 1)}.")
    else:
        for note in (
            run.tables.table(NOTES).query("kind == 'skipped' and segment == '' and topic != 'inputs'").itertuples()
        ):
            say(f"Skipped: {note.message}")
        say(f"\n{outcome.book} at {outcome.as_of}\n")
        _show_booked(run, outcome)
        _show_reserves(run, outcome)
        if gap := run.tables.rows(EARLY_CLOSE, measure="paid"):
            paid, cut = money(sum(row["expected"] for row in gap)), run.manifest.book["data_through"]
            say(f"\nAn early close: loss payments of {paid} are expected after {cut}, and are not in the reserve.")
        if effects := run.tables.rows(EVENT_EFFECTS):
            _show_events(run, effects)
        if run.tables.has(ANALYSIS_OUTCOMES):
            _show_analyses(run)
    say(f"\nReport: {outcome.report}")
    if "journal.csv" in run.manifest.outputs:
        say(f"Journal entry: {run.path / 'journal.csv'}")


def _by_segment(run: Run) -> dict[str, float]:
    totals = run.tables.get(TOTALS)
    return (
        {} if totals is None else totals.query("estimate == 'selected'").groupby("segment")["reserve"].sum().to_dict()
    )


def _show_booked(run: Run, outcome: Outcome) -> None:
    if not (rows := run.tables.rows(MARGINS)):
        return
    margin = sum(row["margin"] for row in rows)
    text = (
        f"Book {money(outcome.totals['booked'])} gross: the selected reserves below, and a margin of {money(margin)}."
    )
    if rows[0]["opening"] is not None:
        text += f" At {outcome.prior_as_of} the margin was {money(sum(row['opening'] for row in rows))}."
    say(f"{text}\n")


def _show_reserves(run: Run, outcome: Outcome) -> None:
    totals = run.tables.table(TOTALS)
    totals = totals[totals["estimate"].isin(["selected", "selected_dcc"])]
    kinds = totals["kind"].where(totals["estimate"] == "selected", "dcc")
    reserves = totals.groupby(["segment", kinds])["reserve"].sum().unstack()
    reserves = reserves[[kind for kind in HEADINGS if kind in reserves]]
    sizes = reserves.sum(axis=1)
    if (net := run.tables.get(NET_TOTALS)) is not None:
        reserves["net_loss"] = net.query("kind == 'loss' and basis == 'net'").set_index("segment")["reserve"]
    lines = list(reserves.iterrows())
    if len(lines) > MOST_SEGMENTS:
        largest = sizes.nlargest(MOST_SEGMENTS - 1).index
        rest = reserves.drop(largest)
        lines = [*reserves.loc[largest].iterrows(), (f"{len(rest)} others", rest.sum(min_count=1))]
    if len(lines) > 1:
        lines.append(("Total", [outcome.totals.get(kind) for kind in reserves]))
    rows = [(name, *map(money, amounts)) for name, amounts in lines]
    if outcome.prior_as_of:
        prior = dict(outcome.prior_totals)
        if (steps := run.tables.get(DCC_ROLL_FORWARD)) is not None:
            prior["dcc"] = steps.loc[steps["step"] == "opening", "amount"].sum()
        rows.append((f"At {outcome.prior_as_of}", *(money(prior.get(kind)) for kind in reserves)))
    if lines:
        show_table(("Segment", *(HEADINGS[kind] for kind in reserves)), rows)
        _show_basis(run)
    elif not run.tables.has(ANALYSIS_OUTCOMES):
        say("The standards are measured, and the data allows no reserve.")


def _show_basis(run: Run) -> None:
    from reserveflow.report import basis
    from reserveflow.report.position import positions

    results = _results(run)
    say(f"\n{basis.gross_and_net(results, positions(results))}")
    totals = {row["basis"]: money(row["reserve"]) for row in run.tables.rows(COMPANY_NET_TOTALS, kind="all")}
    if totals and len(run.tables.rows(COMPANY_TOTALS)) > 1:
        say(f"The total selected reserve is {totals['gross']} gross and {totals['net']} net.")


def _show_events(run: Run, effects: list[Row]) -> None:
    names, changes = listed(row["event"] for row in run.tables.rows(EVENTS)), [row["change"] for row in effects]
    text = f"\nReserved apart: {names}, with {money(sum(row['events'] for row in effects))} of the loss reserve."
    if None not in changes and round(change := sum(changes)):
        side = "lower" if change > 0 else "higher"
        text += f" Left in the triangles, the loss reserve would be {money(abs(change))} {side}."
    say(text)


def _show_analyses(run: Run) -> None:
    from reserveflow.report.pages.analyses import headlines

    for name, headline in headlines(_results(run)):
        say(f"{name}: {headline}")


def _results(run: Run) -> Results:
    from reserveflow.report.about import About
    from reserveflow.report.results import Results
    from reserveflow.report.settings import ReportSettings

    settings = ReportSettings.model_validate(run.manifest.book.get("report", {}))
    return Results(run.tables, About(run.manifest.name, run.as_of, settings=settings))
