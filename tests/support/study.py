"""Runs the study's stages alone, and a claim department small enough to cost by hand."""

import pandas as pd

from reserveflow.book.load import book_from, load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.standards import apply_standards, measure_standards
from reserveflow.runs.folder import stacked
from reserveflow.tasks.history import claim_history
from support.books import runner, write_book

# A minute costs 1. North records 2 of its 4 hours and South 2 of its 8. Overhead is 1.5 × 1.2 = 1.8.
# January 2024 has 23 working days and February 21.
SMALL = {
    "claims": """
        claim_id,segment,accident_date,report_date,close_date,office,market,state
        A,auto,2024-01-05,2024-01-10,,North,large,NY
        B,auto,2023-06-01,2023-06-05,2024-01-20,North,small,NY
        C,auto,2023-12-20,2024-02-05,,South,small,FL
        D,auto,2023-02-01,2023-03-01,,South,small,GA
        E,auto,2023-01-02,2023-01-15,2023-10-01,North,small,NY
        """,
    "activity": """
        claim_id,office,position,activity,started_at,minutes
        A,North,Adjuster,call,2024-01-11 09:00:00,60
        A,North,Adjuster,call,2024-02-12 09:00:00,30
        B,North,Adjuster,call,2024-01-15 09:00:00,20
        E,North,Adjuster,call,2024-02-13 09:00:00,10
        ,North,Adjuster,training,2024-01-02 09:00:00,45
        C,South,Adjuster,call,2024-02-29 09:00:00,90
        D,South,Adjuster,call,2024-01-16 09:00:00,30
        """,
    "availability": "office,position,available_hours\nNorth,Adjuster,4\nSouth,Adjuster,8\n",
    "positions": "position,staff,in_study,salary\nAdjuster,1,true,120000\nManager,0.5,false,60000\n",
    "overhead": "category,annual_cost\nHome office,36000\n",
}
SMALL_TOML = "as_of = 2024-06-30\n[study]\nstart = 2024-01-01\nend = 2024-02-29\nhours_per_year = 2000\n"


def small_book(folder, **changed):
    """The small department, with some tables replaced, or left out if None."""
    tables = {name: text for name, text in (SMALL | changed).items() if text is not None}
    options = {"triangles": ", cumulative = true"}
    inputs = "".join(f'{name} = {{ path = "{name}.csv"{options.get(name, "")} }}\n' for name in tables)
    return write_book(folder, f"{SMALL_TOML}[inputs]\n{inputs}", **tables)


class Studied:
    """`study` keys replace the book's, or drop them if None. `uses` adds the ULAE reserve and what follows it."""

    def __init__(self, folder, *, as_of=None, uses=False, book=None, out=None, **study):
        given = {**load_book(folder).given, **(book or {})}
        given["study"] = {key: value for key, value in {**given.get("study", {}), **study}.items() if value is not None}
        book, run = book_from(given, folder, as_of), runner(out or folder / "runs")
        ingested = read_extracts(run, book)
        history = run(claim_history, ingested, book.calendar, book.settings.latest_premium)
        before = len(run.done)
        measured = measure_standards(run, book, ingested, history)
        if uses:
            from reserveflow.flows.ulae import count_claims, reserve_ulae

            ulae = reserve_ulae(run, book, count_claims(run, book, ingested, history), history, measured, {})
            apply_standards(run, book, ingested, history, measured, ulae)
        self.folders = [done.folder for done in run.done[before:]]

    def __getitem__(self, name):
        table = stacked(self.folders, name)
        assert table is not None, f"no table {name}"
        return table

    def has(self, name):
        return any(folder.has(name) for folder in self.folders)

    def standards(self, column="study_cost", segment=None):
        """A column by band, where it is known."""
        table = self["standards"]
        table = table[table["segment"] == (segment or table["segment"].iloc[0])]
        return table.set_index("age_band")[column].dropna().to_dict()

    @property
    def findings(self):
        table = self["findings"] if self.has("findings") else pd.DataFrame(columns=["rule"])
        return {row.rule: row for row in table.itertuples()}

    @property
    def stops(self):
        """The misstatements by rule."""
        table = self["findings"] if self.has("findings") else pd.DataFrame(columns=["table"])
        return {row.rule: row for row in table[table["table"] == "reserves"].itertuples()}

    @property
    def notes(self):
        return " ".join(self["notes"]["message"]) if self.has("notes") else ""
