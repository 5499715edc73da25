"""A segment's events, added to each estimate of its other claims."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from reserveflow.events.projection import TOO_YOUNG
from reserveflow.events.reserving import Cell, sharing
from reserveflow.findings import Finding, misstatement
from reserveflow.loss.estimate import Columns, Estimate
from reserveflow.loss.origins import origin_name
from reserveflow.loss.payments import period_ends
from reserveflow.loss.projection import showing
from reserveflow.loss.ranges.model_error import outcomes_at
from reserveflow.loss.selection.by_origin import Governing
from reserveflow.tables.events import EVENT_CASH_FLOWS, EVENT_RESERVES
from reserveflow.tables.loss import DCC_MEASURES, LOSS_PROJECTIONS
from reserveflow.triangles.triangle import Floats, Triangle
from reserveflow.wording import counted

EVENT_REPORTS = (
    "_event_reports"  # for ULAE, by origin: the claims reported so far as month 0, then each month's to come
)
MANY_LATE = 0.1  # claims to come for each one reported
MOST_ERROR = 3.0  # of a reserve; more only says that the reserve is next to nothing
_AS_HELD = ("paid", "case", "basis", "claims", "open_claims", "late_reserve", "dcc_paid", "dcc_case")


@dataclass(frozen=True, eq=False)
class SegmentEvents:
    """`shape` is any triangle of the segment. `to_age_months` is where the book ends its reserves, if it does."""

    cells: Sequence[Cell]
    shape: Triangle
    to_age_months: int | None = None

    def payments(self, *, dcc: bool) -> Floats:
        """Cells × future periods."""
        months, rows = self.shape.origin_months, []
        for cell in self.cells:
            due = cell.held.dcc_reserve * cell.held.dcc_timing if dcc else cell.held.reserve * cell.held.timing
            left = (self.to_age_months or np.inf) - self.shape.current_ages[self.shape.origins.index(cell.origin)]
            rows.append(np.bincount(np.arange(len(due)) // int(months), due * (np.arange(len(due)) < left)))
        payments = np.array(rows, dtype=float) + 0.0
        return np.asarray(payments[:, : np.flatnonzero(payments.any(axis=0)).max(initial=0) + 1], dtype=float)

    def to_date(self, measure: str) -> Floats:
        prefix = "dcc_" * (measure in DCC_MEASURES)
        parts = ("paid", "case") if measure.endswith("incurred") else ("paid",)
        return np.array([sum(getattr(cell.held, prefix + part) for part in parts) for cell in self.cells])

    def ultimates(self, *, dcc: bool) -> Floats:
        """By origin."""
        return self._to_origins(self.shape.origins) @ (
            self.to_date("dcc_" * dcc + "paid") + self.payments(dcc=dcc).sum(1)
        )

    def within(self, picked: Floats, others: Estimate | None) -> Self:
        """An ultimate that is typed for an origin includes its events. `others` is an estimate of its other claims.

        What it adds goes to any event that is too young to project, and else to all in proportion to their reserves.
        """
        cells = list(self.cells)
        for row in np.flatnonzero(~np.isnan(picked)):
            own = [cell for cell in cells if cell.origin == self.shape.origins[row]]
            free = [cell for cell in own if cell.source == "projected"]
            rough = [cell for cell in free if cell.held.is_rough]
            ultimate, reserve = (others.ultimate[row], abs(others.reserve[row])) if others else (0.0, 0.0)
            takers = rough or free
            held = sum(abs(cell.held.reserve) for cell in takers)
            share = 1.0 if rough or not ultimate else held / (held + reserve or 1.0)
            added = share * (picked[row] - ultimate - sum(cell.ultimate for cell in own))
            total = sum(cell.ultimate for cell in takers) + added
            if takers and share and total >= sum(cell.held.paid + cell.held.case * bool(rough) for cell in takers):
                cells = [cell for cell in cells if cell not in takers] + list(sharing(takers, total, "origin"))
        return replace(self, cells=sorted(cells, key=lambda cell: (cell.origin, cell.event)))

    def added_to(self, estimate: Estimate) -> Estimate:
        """Different events, and the other claims, err independently of each other."""
        is_dcc, to_origins = estimate.measure in DCC_MEASURES, self._to_origins(estimate.origins)
        own = to_origins @ self.payments(dcc=is_dcc)
        payments = np.zeros((len(own), max(own.shape[1], len(estimate.period_ends))))
        payments[:, : own.shape[1]] += own
        payments[:, : len(estimate.period_ends)] += estimate.payments
        ultimate = to_origins @ self.to_date("dcc_" * is_dcc + "paid") + own.sum(axis=1)
        whole = replace(
            estimate,
            latest=estimate.latest + to_origins @ self.to_date(estimate.measure),
            ultimate=estimate.ultimate + ultimate,
            reserve=estimate.reserve + own.sum(axis=1),
            payments=payments,
            period_ends=period_ends(self.shape, payments.shape[1]),
        )
        if LOSS_PROJECTIONS in estimate.workings:
            whole = showing(whole, events=ultimate, ultimate=whole.ultimate)
        if estimate.total_std_error is None:
            return whole

        errors = self._errors(dcc=is_dcc)
        error = float(
            np.linalg.norm(np.bincount(np.unique([c.event for c in self.cells], return_inverse=True)[1], errors))
        )
        total, one_year = float(np.hypot(estimate.total_std_error, error)), estimate.one_year_std_error
        percentiles = estimate.percentiles
        if percentiles is not None and error < estimate.total_std_error:  # the method's own shape, widened
            percentiles = whole.total + (percentiles - estimate.total) * total / estimate.total_std_error
        elif percentiles is not None:
            percentiles = outcomes_at(np.array(whole.total), np.array(total), np.abs(whole.reserve).sum())
        whole = whole.with_source("events", error)
        return replace(
            whole,
            std_error=None if estimate.std_error is None else np.sqrt(estimate.std_error**2 + to_origins @ errors**2),
            total_std_error=total,
            one_year_std_error=None if one_year is None else float(np.hypot(one_year, error)),
            percentiles=percentiles,
        )

    def tables(self, *, with_dcc: bool) -> Iterator[tuple[str, Columns]]:
        held = {name: np.array([getattr(cell.held, name) for cell in self.cells]) for name in _AS_HELD}
        about = {name: [getattr(cell, name) for cell in self.cells] for name in ("event", "origin")}
        reserve, dcc_reserve = (self.payments(dcc=dcc).sum(axis=1) for dcc in (False, True))
        figures = {
            "ibnr": reserve - held["case"],
            "reserve": reserve,
            "ultimate": held["paid"] + reserve,
            "std_error": self._errors(dcc=False),
            "projected": [cell.projected.paid + cell.projected.reserve for cell in self.cells],
            "source": [cell.source for cell in self.cells],
            "first_accident": [cell.first_accident for cell in self.cells],
            "late_claims": [cell.held.reports.sum() for cell in self.cells],
            "dcc_reserve": dcc_reserve * with_dcc,
        }
        columns = about | held | figures
        yield EVENT_RESERVES, {name: columns[name] for name in EVENT_RESERVES.columns if name != "segment"}
        for cell in self.cells:
            reports = {
                "month": np.arange(len(cell.held.reports) + 1),
                "claims": np.append(cell.held.claims, cell.held.reports),
            }
            yield EVENT_REPORTS, {"origin": cell.origin, **reports}
        for kind in ("loss", "dcc")[: 1 + with_dcc]:
            payments = self.payments(dcc=kind == "dcc")
            row, period = np.nonzero(payments)
            place = {name: np.array(each)[row] for name, each in about.items()}
            ends = np.array(period_ends(self.shape, payments.shape[1]))[period]
            yield EVENT_CASH_FLOWS, place | {"kind": kind, "period_end": ends, "payment": payments[row, period]}

    def findings(
        self, choices: Sequence[Governing | None], picked: Floats, others_paid: Floats, rules: Mapping[str, str]
    ) -> Iterator[Finding]:
        """`rules` has the keys that define each event, to paste. `others_paid` is by origin, without the events."""
        ultimates = self.ultimates(dcc=False)
        for cell in self.cells:
            row = self.shape.origins.index(cell.origin)
            found, name = choices[row], origin_name(cell.origin, self.shape.origin_months)
            is_picked = not np.isnan(picked[row])
            if is_picked and found and (found.choice.set_at or self.shape.as_of) < cell.first_accident:
                message = (
                    f"The ultimate of origin {name} includes its events, and was set at {found.choice.set_at}, before "
                    f"event {cell.event}. Update it or drop it, in the review or under [loss.origins]."
                )
                yield misstatement("stale_ultimate", message, at_stake=cell.ultimate)
            elif is_picked and picked[row] - ultimates[row] < others_paid[row] - 0.5 < picked[row]:
                message = (
                    f"The ultimate of {picked[row]:,.0f} for origin {name} includes {ultimates[row]:,.0f} of events, "
                    f"which leaves less than the {others_paid[row]:,.0f} paid on its other claims. Add its events."
                )
                yield misstatement(
                    "choice_out_of_scale", message, at_stake=ultimates[row] + others_paid[row] - picked[row]
                )
            if cell.source == "projected" and cell.held.is_rough:
                yield _needs_ultimate(cell, rules[cell.event])
            elif cell.source == "projected" and cell.held.basis == "like_claims":
                yield from _still_arriving(cell, rules[cell.event])

    def _to_origins(self, origins: Sequence[object]) -> Floats:
        return np.array([[cell.origin == origin for cell in self.cells] for origin in origins], dtype=float)

    def _errors(self, *, dcc: bool) -> Floats:
        """DCC, and a reserve that a horizon cuts short, have the same relative error as the whole loss reserve."""
        relative = [cell.held.std_error / abs(cell.held.reserve) if cell.held.reserve else 0.0 for cell in self.cells]
        return np.abs(self.payments(dcc=dcc).sum(axis=1)) * np.minimum(relative, MOST_ERROR)


def _needs_ultimate(cell: Cell, keys: str) -> Finding:
    held = cell.held
    why = "is too young to project" if held.basis == TOO_YOUNG else "has too few earlier claims to be projected from"
    message = (
        f"Event {cell.event} of {cell.first_accident} {why}. It has {counted(held.claims, 'claim')} and "
        f"{held.paid + held.case:,.0f} of losses so far. Give its gross `ultimate` in book.toml, {keys}."
    )
    return misstatement(
        "event_needs_ultimate", message, at_stake=max(abs(held.reserve), abs(held.case), held.paid, 0.01)
    )


def _still_arriving(cell: Cell, keys: str) -> Iterator[Finding]:
    if (late := cell.held.reports.sum()) > max(MANY_LATE * cell.held.claims, 1):
        message = (
            f"Event {cell.event} has {cell.held.late_reserve:,.0f} reserved for {late:,.0f} claims still to come, at "
            "the pace of ordinary claims, though catastrophe claims often come in more slowly. If you know better, "
            f"give its `ultimate` in book.toml, {keys}."
        )
        yield Finding("warning", "event_reserves", "event_still_arriving", message, at_stake=cell.held.late_reserve)
