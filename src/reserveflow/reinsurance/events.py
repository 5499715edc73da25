"""Events in the treaties' ledger. Each one's reserve stays with its own occurrences, and is ceded as it stands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.ibnr.outcomes import Outcomes, generator
from reserveflow.reinsurance.ibnr.simulation import Draws
from reserveflow.reinsurance.ledger import DATES, SubjectLedger, renewals
from reserveflow.reinsurance.terms import Ints, quotient
from reserveflow.reinsurance.treaty import Treaty
from reserveflow.triangles.triangle import Floats

KEY = ["event", "segment", "origin"]


def with_unreported(units: pd.DataFrame, events: pd.DataFrame, treaties: Sequence[Treaty], as_of: date) -> pd.DataFrame:
    """The units, and one with no amounts for each reserve that was typed before its first claim came in."""
    waiting, edges = events[events["claims"] == 0], renewals(treaties, as_of)
    occurrences, added = units.groupby("event")["occurrence"].min().to_dict(), []
    for number, cell in enumerate(waiting.itertuples(), 1):
        day = cell.first_accident
        occurrence = occurrences.setdefault(cell.event, units["occurrence"].max() + 1 + number)
        about = {"unit": units["unit"].max() + number, "occurrence": occurrence, "large": True, "weight": 1.0}
        about |= {f"{name}_from": max(each for each in edges[name] if each <= day) for name in DATES}
        about |= dict.fromkeys([*DATES, "last_accident"], day) | dict.fromkeys(["claims", "without_inception"], 1)
        added.append(about | {name: getattr(cell, name) for name in KEY} | {"reported": 0, "closed": 0})
    return pd.concat([units, pd.DataFrame(added)], ignore_index=True) if added else units


@dataclass(frozen=True, eq=False)
class EventRows:
    """`cells` are the rows of `event_reserves`. Each has one or more `rows` of the ledger."""

    ledger: SubjectLedger
    cells: pd.DataFrame

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.of_row >= 0)

    @cached_property
    def of_row(self) -> Ints:
        """For each row of the ledger, the number of its cell or -1."""
        rows = self.ledger.rows[KEY].astype(object)
        return np.asarray(pd.MultiIndex.from_frame(self.cells[KEY]).get_indexer(pd.MultiIndex.from_frame(rows)))

    @cached_property
    def cell(self) -> Ints:
        return self.of_row[self.rows]

    @cached_property
    def late_apart(self) -> Floats:
        """By cell, the late claims' reserve where each claim is an occurrence of its own, as theirs will be."""
        occurrences = np.bincount(self.cell, minlength=len(self.cells))
        is_scattered = (occurrences > 1) & (2 * occurrences > self.cells["claims"].to_numpy())
        return np.asarray(self.cells["late_reserve"].to_numpy(float) * is_scattered)

    @cached_property
    def unpaid(self) -> Floats:
        """[loss, DCC] × `rows`. IBNR goes by case reserves; with none left, by what has been paid."""
        case, count = self.ledger.case[:, self.rows], len(self.cells)
        weight = np.ones(len(self.rows))
        for basis in (self.ledger.paid[0, self.rows].clip(0), case[0].clip(0)):
            weight = np.where(np.bincount(self.cell, basis, count)[self.cell] > 0, basis, weight)
        reserves = self.cells[["reserve", "dcc_reserve"]].to_numpy(float).T - [self.late_apart, np.zeros(count)]
        ibnr = reserves - [np.bincount(self.cell, each, count) for each in case]
        return np.asarray(case + ibnr[:, self.cell] * weight / np.bincount(self.cell, weight, count)[self.cell])

    @cached_property
    def late_share(self) -> Floats:
        """By cell, the late claims that are apart, as copies of each known one."""
        known = np.bincount(self.cell, self.ledger.paid[0, self.rows] + self.unpaid[0], len(self.cells))
        return quotient(self.late_apart, known).clip(0)

    def late_claims(self, paths: int, threshold: float) -> Outcomes:
        sizes, expected = self.ledger.paid[:, self.rows] + self.unpaid, self.late_share[self.cell]
        near = (expected > 0) & (sizes.sum(axis=0) > threshold)
        pool = self.ledger.rows["pool"].to_numpy()[self.rows[near]]
        return Outcomes(np.zeros(0, int), np.zeros((2, 0, paths)), pool, sizes[:, near], expected[near])

    def apart_from(self, draws: Draws, seed: int) -> tuple[Draws, Floats]:
        """The draws of the other claims, and the events' unpaid amounts in each, as [loss, DCC] × `rows` × draws.

        An event takes its share of the variance from its segment's draws, and varies alike in all its segments.
        """
        deviations, scores = dict(draws.deviations), dict(draws.scores)
        unpaid, segments = self.unpaid[..., None].repeat(draws.count, axis=2), self.cells["segment"].to_numpy()
        about = self.cells.groupby("event").agg({"first_accident": "min", "paid": "sum", "ultimate": "sum"})
        places = about.sort_values(list(about)).index.get_indexer(self.cells["event"])  # oldest first
        for (place, segment), own in sorted(self.cells.groupby([places, "segment"]).indices.items()):
            at, error, whole = (
                np.isin(self.cell, own),
                self.cells["std_error"].iloc[own].sum(),
                draws.deviations[segment][0],
            )
            if not (reserve := self.unpaid[0, at].sum()) > 0:
                continue
            share, noise = (
                min(float(quotient(error**2, whole.var())), 1.0),
                generator(seed, "events", place).standard_normal(draws.count // 2),
            )
            moved = np.maximum(share * whole + error * np.sqrt(1 - share) * np.append(noise, -noise), -reserve)
            unpaid[0, at] *= 1 + moved / reserve
            deviations[segment] = deviations[segment] - [moved, np.zeros(draws.count)]
        for segment in set(segments) & set(scores):
            scores[segment] = np.sort(scores[segment])[np.argsort(np.argsort(deviations[segment][0], kind="stable"))]
        return Draws(draws.count, scores, deviations), unpaid


def without_events(gross: Gross, events: pd.DataFrame) -> Gross:
    """The reserves, ultimates and standard errors of the other claims."""
    cell, count = gross.cell_of(events), len(gross.cells)

    def summed(amounts: pd.Series) -> Floats:
        return np.bincount(cell + 1, amounts.to_numpy(float), count + 1)[1:].astype(float)

    return replace(
        gross,
        reserve=(gross.reserve - [summed(events["reserve"]), summed(events["dcc_reserve"])]).round(6),
        ultimate=gross.ultimate - summed(events["ultimate"]),
        std_error=np.sqrt((gross.std_error**2 - summed(events["std_error"] ** 2)).clip(0)),
    )


def by_cell(events: EventRows, amounts: Mapping[str, Floats]) -> Floats:
    """All treaties' loss on each cell of the events, from their amounts on the ledger's rows."""
    return np.bincount(events.cell, sum(each[0, events.rows] for each in amounts.values()), len(events.cells)).astype(
        float
    )
