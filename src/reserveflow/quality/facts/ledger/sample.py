"""Whole claims with all their transactions, for the rules that look at patterns rather than at single rows.

A small book is taken whole. Of a large one each segment gives a share, picked by the claims' hashes, so these rules
cost the same on ten million claims as on thirty thousand.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reserveflow.quality.scan import Scan

CLAIMS, CLAIMS_A_SEGMENT = 20_000, 400
NEVER = 10**6

Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Rows:
    """Columns of numbers, by name."""

    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def where(self, keep: np.ndarray | slice) -> "Rows":
        return Rows({name: values[keep] for name, values in self.columns.items()})


@dataclass(frozen=True)
class Sample:
    """Claims from `first_origin` on. Dates are months, and `NEVER` for a claim that is open or has no entry.

    `entries` are in order of claim and time; their `claim` is a place in `claims`. Each claim stands for `weight`.
    """

    segment: str
    claims: Rows
    entries: Rows
    names: tuple[str, ...] = ()

    def segments(self) -> Iterator["Sample"]:
        """Each segment apart."""
        claim_ends = np.searchsorted(self.claims["segment"], np.arange(len(self.names) + 1))
        entry_ends = np.searchsorted(self.entries["claim"], claim_ends)
        for number, name in enumerate(self.names):
            entries = self.entries.where(slice(*entry_ends[number : number + 2]))
            entries = Rows(entries.columns | {"claim": entries["claim"] - claim_ends[number]})
            yield Sample(name, self.claims.where(slice(*claim_ends[number : number + 2])), entries)

    def without(self, segments: Collection[str]) -> "Sample":
        keep = ~np.isin(self.claims["segment"], [number for number, name in enumerate(self.names) if name in segments])
        entries = self.entries.where(keep[self.entries["claim"]])
        entries = Rows(entries.columns | {"claim": (keep.cumsum() - 1)[entries["claim"]]})
        return Sample("", self.claims.where(keep), entries, self.names)

    def by_claim(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.entries["claim"], values, len(self.claims))


def draw_sample(scan: Scan, amounts: list[str]) -> Sample:
    """With no `amounts`, the transactions are not read."""
    first_origin = scan.extracts.calendar.first_origin
    reserved = "claims" + (f" where origin_date >= date '{first_origin}'" if first_origin else "")
    names = [name for (name,) in scan.all(f"select distinct segment from {reserved} order by all")]
    quota = max(CLAIMS // max(len(names), 1), CLAIMS_A_SEGMENT)
    scan.extracts.execute(f"""
        create temp table sampled as
        select claim_key, row_number() over (order by segment, claim_key) - 1 as claim, number as segment, weight,
            row_number() over (order by length(claim_id), claim_id) as id_order,
            month_of(origin_date) as accident, month_of(report_date) as report,
            coalesce(month_of(close_date), {NEVER}) as close,
            origin_date - date '1970-01-01' as accident_day, report_date - date '1970-01-01' as report_day
        from (from {reserved}) join (
            select segment, row_number() over (order by segment) - 1 as number,
                pow(2, greatest(ceil(log2(count(*) / {quota})), 0))::int as weight
            from {reserved} group by segment
        ) using (segment)
        where claim_key & (weight - 1) = 0""")
    claims = _rows(scan, "select * exclude (claim_key, claim) from sampled order by claim")
    entries = Rows({"claim": np.empty(0, int), "month": np.empty(0, int)})
    if amounts and len(claims):
        columns = ", ".join(f"coalesce({name}, 'nan') as {name}" for name in amounts)
        entries = _rows(
            scan,
            f"""select claim, greatest(month_of(date), report) as month, {columns}
            from (from transactions where claim_key & {int(claims["weight"].min()) - 1} = 0)
            join sampled using (claim_key) order by claim, date, sequence""",
        )
    first = np.full(len(claims), NEVER)
    first[entries["claim"][::-1]] = entries["month"][::-1]
    return Sample("", Rows(claims.columns | {"first_entry": first}), entries, tuple(names))


def _rows(scan: Scan, sql: str) -> Rows:
    return Rows({name: np.asarray(values) for name, values in scan.extracts.execute(sql).fetchnumpy().items()})
