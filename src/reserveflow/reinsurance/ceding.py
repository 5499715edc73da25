"""From the gross valuation and the treaties to each treaty's reserve."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note
from reserveflow.options import BySegment
from reserveflow.periods import month_of
from reserveflow.reinsurance.diagonals import less
from reserveflow.reinsurance.events import EventRows
from reserveflow.reinsurance.history import History, by_row
from reserveflow.reinsurance.ibnr import simulation
from reserveflow.reinsurance.ibnr.frequency_severity import expected_ultimates
from reserveflow.reinsurance.ibnr.methods import Evidence, choose_method, method_findings, on_pools, ultimates
from reserveflow.reinsurance.ibnr.net_triangles import net_ultimate
from reserveflow.reinsurance.ibnr.outcomes import NEAR, ClaimModel, Outcomes, path_count, segment_model
from reserveflow.reinsurance.ledger import smallest_term
from reserveflow.reinsurance.programme import by_rank, warning
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.reinsurance.terms import quotient, summing
from reserveflow.reinsurance.treaty import Treaty
from reserveflow.reinsurance.valuation import Ceded, GrossValuation
from reserveflow.triangles.triangle import Floats

TRIAL_CELLS = 1_500_000  # occurrences × draws, from which the default number of draws follows
FEWEST_DRAWS, MOST_DRAWS = 250, 10_000


@dataclass(frozen=True, eq=False)
class ModelledClaims:
    """The ledger, with each segment's model of its open and unreported claims where a layer needs one."""

    history: History
    models: Mapping[str, ClaimModel]
    outcomes: Outcomes
    events: EventRows

    @property
    def draw_count(self) -> int:
        rows = len(self.history.ledger.rows) + self.outcomes.expected.sum()
        return int(np.clip(TRIAL_CELLS // rows, FEWEST_DRAWS, MOST_DRAWS))


@dataclass(frozen=True, eq=False)
class Cessions:
    """`paid`, `incurred` and `ultimate` are by treaty, as [loss, DCC] × the ledger's rows.

    `whole` is the same rows' ultimate before any treaty. `ranged` is `simulated` with the events varying too.
    """

    ceded: list[Ceded]
    whole: Floats
    paid: Mapping[str, Floats]
    incurred: Mapping[str, Floats]
    ultimate: Mapping[str, Floats]
    simulated: Mapping[str, simulation.Simulated]
    ranged: Mapping[str, simulation.Simulated]
    remarks: list[Finding | Note]

    def subject_by_year(self, treaty: Treaty, history: History) -> pd.DataFrame:
        """By treaty year: the `ultimate` that a cover on a total sees, its `unpaid` part, and its terms as amounts."""
        ledger, lower = history.ledger, [each.name for each in history.treaties if each.order < treaty.order]
        ultimate = self.whole - sum(self.ultimate[name] for name in lower)
        unpaid = ultimate - ledger.paid + sum(self.paid[name] for name in lower)
        if treaty.is_retroactive:
            ultimate = ultimate - history.paid_before[treaty.name][..., 0]
        year = np.where(ledger.cell >= 0, history.year[treaty.name], -1)
        to_years, kinds = summing(year, len(treaty.years(ledger.calendar.as_of)) - 1), 1 + (treaty.dcc == "included")
        scale = history.premium([treaty], history.months[-1:])[treaty.name][:, 0] if treaty.on_premium else 1.0
        retention, limit = treaty.attachment * scale, np.inf if treaty.limit is None else treaty.limit * scale
        if treaty.ceded:
            retention, limit = treaty.aggregate_deductible / treaty.ceded, treaty.yearly_limit / treaty.ceded
        totals = {"ultimate": to_years @ ultimate[:kinds].sum(axis=0), "unpaid": to_years @ unpaid[:kinds].sum(axis=0)}
        return pd.DataFrame(totals).assign(premium=scale, retention=retention, limit=limit)


def model_claims(
    valued: GrossValuation, history: History, sizes: BySegment[ClaimSizeSettings], seed: int
) -> ModelledClaims:
    models = {}
    for segment, triangles in valued.rest_triangles.items():
        if layers := [each for each in history.treaties if each.by_occurrence and each.covers(segment)]:
            span = smallest_term(layers), max(2 * each.attachment + (each.limit or 0.0) for each in layers)
            models[segment] = segment_model(segment, history.ledger, valued.rest, triangles, sizes[segment], span, seed)
    events, paths = EventRows(history.ledger, valued.events), path_count(history.ledger)
    late = events.late_claims(paths, NEAR * smallest_term(history.treaties))
    return ModelledClaims(
        history, models, Outcomes.joined([*(each.outcomes for each in models.values()), late], paths), events
    )


def cede_reserves(
    valued: GrossValuation, claims: ModelledClaims, subject: Floats, draws: simulation.Draws, seed: int
) -> Cessions:
    """`subject` is the reserve that the treaties apply to, as [loss, DCC] × cells."""
    history, gross, outcomes = claims.history, valued.gross, claims.outcomes
    ledger, treaties, cells = history.ledger, history.treaties, len(gross.cells)
    to_cells, now = summing(ledger.cell, cells).T, history.months[-1:]
    paid, incurred = (by_row(each, len(ledger.rows)) for each in history.now)
    paid_to_date, incurred_to_date = history.by_month(ledger.cell, cells)

    # An event has its own reserve, and a large open claim the mean of its paths. Pools have the rest of their origin's.
    unpaid, events = ledger.case.copy(), claims.events
    unpaid[:, events.rows] = events.unpaid
    unpaid += ledger.shared_out(subject - unpaid @ to_cells)
    development = outcomes.unpaid.mean(axis=2) - ledger.case[:, outcomes.rows]
    unpaid[:, outcomes.rows] += development
    unpaid -= development @ summing(ledger.rows["pool"].to_numpy()[outcomes.rows], len(ledger.rows)).T
    months = np.array([*map(month_of, gross.period_ends)]) - gross.calendar.origin_months / 2
    payment_month = (np.diff(gross.paid_by[0], prepend=0.0) @ months).clip(now, months[-1]).round()[ledger.cell]

    expected = expected_ultimates(history, outcomes, unpaid, payment_month)
    netted = dict(_by_net_triangles(valued, history, incurred, paid_to_date, incurred_to_date))
    added = {name: ledger.shared_out((each - expected[name]) @ to_cells) for name, each in netted.items()}
    threshold = smallest_term(treaties)
    draws, of_events = events.apart_from(draws, seed)
    trials = simulation.trials_of(history, valued.rest, outcomes, unpaid, draws, threshold, payment_month, added, seed)
    simulated = ranged = simulation.simulate(trials, cells)
    if np.ptp(of_events, axis=2).any():
        # A cover on each occurrence cedes an event as it is reserved. Its range counts in covers on totals.
        varied = replace(trials, live=np.append(trials.live, events.rows), unpaid=np.hstack([trials.unpaid, of_events]))
        ranged = simulation.simulate(varied, cells)
        simulated = {each.name: (ranged if each.on_total else simulated)[each.name] for each in treaties}
    ultimate = ultimates(history, unpaid, cells, Evidence(incurred, expected, netted, simulated))

    worst_last = np.argsort(np.sum([each[0] for each in draws.deviations.values()], axis=0), kind="stable")
    paid_by = simulation.paid_by(trials, gross, {name: each @ to_cells for name, each in paid.items()}, worst_last)
    ceded = []
    for treaty in (each for equals in by_rank(treaties) for each in equals):
        name, by_cell = treaty.name, ranged[treaty.name].by_cell
        by_cell = by_cell - by_cell.mean(axis=2, keepdims=True)
        reserve = ((ultimate[name] - paid[name]) @ to_cells).round(6) * gross.held  # no credit for what is not reserved
        figures = paid_to_date[name], incurred_to_date[name], reserve
        deviations = {segment: by_cell[:, at].sum(axis=1) for segment, at in gross.segments.items()}
        covered = (history.year[name] >= 0) @ to_cells > 0
        ceded.append(Ceded(name, covered, history.months, *figures, paid_by[name], deviations, treaty.is_retroactive))
    findings = [each for model in claims.models.values() for each in model.remarks]
    findings += [each for treaty in treaties for each in method_findings(treaty, history, ultimate, expected)]
    for segment in trials.narrow:
        message = (
            "Taken one by one, the large claims vary more than the gross range of the triangles allows. The net range "
            "follows the gross one, so both may be too narrow. Reserving `large_claims` apart may widen them."
        )
        findings.append(warning("range_too_narrow", message, segment=segment))
    return Cessions(ceded, ledger.paid + unpaid, paid, incurred, ultimate, simulated, ranged, findings)


def _by_net_triangles(
    valued: GrossValuation,
    history: History,
    incurred: Mapping[str, Floats],
    paid_to_date: Mapping[str, Floats],
    incurred_to_date: Mapping[str, Floats],
) -> Iterator[tuple[str, Floats]]:
    """Layer by layer, the fall in the ultimate when its cessions come out of the triangles. DCC follows the loss."""
    gross, to_cells = valued.gross, summing(history.ledger.cell, len(valued.gross.cells)).T
    chosen = [each for equals in by_rank(history.treaties) for each in equals]
    chosen = [each for each in chosen if choose_method(each, history.treaties)[0] == "net_triangles"]
    before, taken = gross.ultimate.copy(), list[Treaty]()
    for _, group in groupby(chosen, key=lambda each: (each.order, each.attachment)):
        alike, ibnr = list(group), np.zeros(gross.reserve.shape)
        taken += alike
        for segment in (name for name in valued.experience if any(each.covers(name) for each in alike)):
            experience, cells = valued.experience[segment], valued.cells(segment)
            net = {
                measure: less(
                    experience.triangle(measure),
                    np.sum([ceded[each.name][0, cells] for each in taken], axis=0),
                    history.months,
                )
                for measure, ceded in (("paid", paid_to_date), ("incurred", incurred_to_date))
                if experience.has(measure)
            }
            try:
                after = net_ultimate(experience, net, gross.ultimate[cells], valued.loss[segment]).ultimate
            except CannotFit as cause:
                raise CannotFit(f"Treaty {alike[0].name!r} has no reserve in {segment}, because {cause}.") from cause
            ibnr[0, cells] = before[cells] - after - sum((incurred[each.name][0] @ to_cells)[cells] for each in alike)
            before[cells] = after
        ibnr[1] = ibnr[0] * quotient(gross.reserve[1], gross.reserve[0]).clip(0)
        for treaty in alike:
            kinds = np.array([[1.0], [treaty.dcc != "excluded"]])
            others: Sequence[Treaty] = [each for each in alike if each is not treaty]
            yield treaty.name, incurred[treaty.name] + on_pools(history, treaty, ibnr * kinds, others)
