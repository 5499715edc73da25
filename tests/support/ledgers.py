"""A sound ledger of 480 claims, and the same claims as coded rows and as loss runs."""

import tomllib

import numpy as np
import pandas as pd

from reserveflow.periods import Calendar
from support.books import write_book
from support.extracts import by_rule, checked, ingested

AS_OF = pd.Timestamp(2024, 12, 31)
BOOK = 'as_of = 2024-12-31\nloss.estimates.incurred = { method = "chain_ladder", measure = "incurred" }\n'


def sound():
    """Each claim is reserved when reported, and paid in four parts that release the reserve."""
    random, claims, rows = np.random.default_rng(1), [], []
    for number in range(480):
        accident = pd.Timestamp(2020, 1, 1) + pd.Timedelta(days=int(number * 3.8))
        days = accident + pd.to_timedelta(random.integers([1, 9, 9, 9, 9], [40, 90, 150, 250, 300]).cumsum(), "D")
        parts = (random.lognormal(7, 0.5) * random.lognormal(0, 0.6, 4)).round(2)
        claims.append((f"C{number}", "auto", accident, days[0], days[-1] if days[-1] <= AS_OF else None))
        rows += zip([f"C{number}"] * 5, days, [0, *parts], [parts.sum().round(2), *-parts], strict=True)
    claims = pd.DataFrame(claims, columns=["claim_id", "segment", "accident_date", "report_date", "close_date"])
    rows = pd.DataFrame(rows, columns=["claim_id", "date", "paid", "case_change"])
    return claims[claims["report_date"] <= AS_OF], rows[rows["date"] <= AS_OF].reset_index(drop=True)


CLAIMS, ROWS = sound()


def book(folder, claims=CLAIMS, rows=ROWS, keys=""):
    inputs = f'inputs.claims = "claims.csv"\n[inputs.transactions]\npath = "rows.csv"\n{keys}\n'
    rows = rows[rows["claim_id"].isin(claims["claim_id"])]
    return write_book(folder, BOOK + inputs, claims=claims.to_csv(index=False), rows=rows.to_csv(index=False))


def coded(rows):
    long = rows.melt(["claim_id", "date"], ["paid", "case_change"], "type", "amount")
    return long.replace({"type": {"paid": "LP", "case_change": "RC"}})


def loss_runs(folder, change=lambda runs: runs):
    runs = pd.concat(
        CLAIMS.merge(ROWS[ROWS["date"] <= day].groupby("claim_id", as_index=False)[["paid", "case_change"]].sum())
        .assign(valuation_date=day, close_date=lambda run, day=day: run["close_date"].where(run["close_date"] <= day))
        .rename(columns={"case_change": "case_reserve"})
        for day in pd.date_range("2020-12-31", AS_OF, freq="YE")
    ).reset_index(drop=True)
    runs[["paid", "case_reserve"]] = runs[["paid", "case_reserve"]].round(2)
    return write_book(folder, BOOK + 'inputs.loss_runs = "runs.csv"', runs=change(runs).to_csv(index=False))


def gate(folder, prior=None, **quality):
    """What the gate finds in a book whose extracts can be read, by table and rule."""
    extracts = read_book(folder)
    calendar = Calendar(tomllib.loads((folder / "book.toml").read_text(encoding="utf-8"))["as_of"])
    assert extracts.get("findings") is None
    return by_rule(checked(extracts, calendar, prior, **quality))


def read_book(folder):
    return ingested(folder, inputs=tomllib.loads((folder / "book.toml").read_text(encoding="utf-8"))["inputs"])


def errors(found):
    return {name for name, finding in found.items() if finding.severity == "error"}


def chain_ladder(claims, rows, measure):
    """The reserve of a yearly chain ladder with no tail, worked out apart from the product."""
    rows = rows.merge(claims[["claim_id", "accident_date"]]).assign(incurred=lambda r: r["paid"] + r["case_change"])
    origin, reserve = rows["accident_date"].dt.year, -rows["paid"].sum()

    def total(years, age):
        return rows.loc[origin.isin(years) & (rows["date"].dt.year - origin <= age), measure].sum()

    first, last = origin.min(), AS_OF.year
    for year in range(first, last + 1):
        links = [(range(first, last - age), age) for age in range(last - year, last - first)]
        reserve += total([year], last - year) * np.prod([total(y, age + 1) / total(y, age) for y, age in links])
    return reserve
