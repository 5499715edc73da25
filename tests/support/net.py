"""Books with treaties, valued through the stages up to the net reserves."""

from dataclasses import dataclass

from reserveflow.book.load import load_book
from reserveflow.flows.extracts import read_extracts
from reserveflow.flows.valuation import value_book
from reserveflow.runs.folder import stacked
from support.books import runner, write_book

CLAIM_INPUTS = '[inputs]\nclaims = "claims.csv"\ntransactions = "transactions.csv"\n'


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def treaty(name, kind="excess", start="2000-01-01", **terms):
    """One `[[reinsurance.treaties]]`. A term that starts with { is TOML as it stands."""

    def written(value):
        return value if str(value).startswith("{") else str(value).lower() if isinstance(value, bool) else repr(value)

    keys = {"name": name, "kind": kind, "start": start, **terms}
    return "[[reinsurance.treaties]]\n" + "".join(f"{key} = {written(value)}\n" for key, value in keys.items())


def ladder(measure="paid", name="ladder"):
    return f'[loss.estimates.{name}]\nmethod = "chain_ladder"\nmeasure = "{measure}"\n'


def triangle_book(folder, toml, first_year, **measures):
    """Segment a, with yearly cumulative rows for each measure."""
    cells = [
        ("a", measure, first_year + origin, 12 * age, value)
        for measure, rows in measures.items()
        for origin, row in enumerate(rows)
        for age, value in enumerate(row, 1)
    ]
    last = first_year + max(map(len, measures.values())) - 1
    inputs = f'as_of = {last}-12-31\n[inputs]\ntriangles = {{ path = "cells.csv", cumulative = true }}\n'
    return write_book(folder, inputs + toml, cells=csv("segment,measure,origin,age_months,value", cells))


@dataclass
class Results:
    folders: list

    def __call__(self, table, where=None):
        rows = stacked(self.folders, table)
        return rows.query(where) if where else rows

    def said(self, severity="warning"):
        """Messages by rule."""
        found = self("findings")
        return {} if found is None else dict(found.loc[found["severity"] == severity, ["rule", "message"]].to_numpy())

    def misstatements(self, *rules):
        """Those of these rules, as rows with `rule`, `message`, `segment` and `at_stake`."""
        found = self("findings")
        return [] if found is None else list(found[found["rule"].isin(rules)].itertuples())


def netted(folder, as_of=None):
    book, run = load_book(folder, as_of), runner(folder / "runs")
    value_book(run, book, read_extracts(run, book))
    return Results(run.results)
