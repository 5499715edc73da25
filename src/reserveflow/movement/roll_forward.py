"""From the prior reserve to today's, by re-running with one thing changed at a time.

Each step is the difference between two valuations, so the steps leave no remainder. The one step that moves the date
is split into payments, the cost of new accidents, and what that leaves: the change in the cost of the old ones.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.findings import Note, Tables, remarks
from reserveflow.movement.emergence import expected_within, ulae_by_triangle, ulae_paid_since
from reserveflow.movement.events import event_steps, event_table
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.standards.bands import Standards
from reserveflow.tables.data import MONTHLY_MOVEMENTS
from reserveflow.tables.events import EVENT_ROLL_FORWARD
from reserveflow.tables.loss import LOSS_PRIOR_YEARS, LOSS_RESERVES, LOSS_WEIGHTS
from reserveflow.tables.movement import ACTUAL_VS_EXPECTED, DCC_ROLL_FORWARD, ROLL_FORWARD, ULAE_DRIVERS
from reserveflow.tables.standards import STANDARDS
from reserveflow.tables.ulae import ULAE_LATE_REPORTS, ULAE_RESERVES, ULAE_WORKLOAD

NOT_SEPARATED = "not_separated"
STEPS = (
    "opening",
    "changed_software",
    "restated_data",
    "payments",
    "new_exposure",
    ACTUAL_VS_EXPECTED,
    NOT_SEPARATED,
    "changed_assumptions",
    "changed_selections",
)
STOOD_IN = (
    "Today's settings stood in for the prior run's in a what-if, so the effect of changing them is shown in an earlier "
    "step than its own. The steps still add up. The prior settings were refused:"
)
KINDS = {"selected": "loss", "selected_dcc": "dcc"}
Steps = dict[str, float]


@dataclass(frozen=True)
class Chain:
    opening: ValuedTables
    same_software: ValuedTables  # the prior run's extracts and settings, on today's release
    restated: ValuedTables  # today's extracts, cut at the prior date
    rolled: ValuedTables  # and at today's date
    reassumed: ValuedTables  # and with today's assumptions
    reselected: ValuedTables  # and with today's selections
    closing: ValuedTables  # the same, unless `diff` is given a later run that other software made


def roll_forward(chain: Chain, *, upgraded: bool, refusals: Sequence[str] = ()) -> Tables:
    """`refusals` say why earlier settings could not be valued, so that today's stood in for them."""
    notes = [Note("assumed", "roll_forward", f"{STOOD_IN} {' '.join(cause.split())}") for cause in refusals]
    tables, events = {}, list[tuple[str, str, str, str, float]]()
    for table, kinds in (
        (ROLL_FORWARD, (("loss", "selected"), ("ulae", "selected"))),
        (DCC_ROLL_FORWARD, (("loss", "selected_dcc"),)),
    ):
        rows = [
            (segment, kind, step, steps[step] + 0.0)
            for kind, estimate in kinds
            for segment, steps in _segments(chain, kind, estimate, notes, events)
            for step in STEPS
            if step in steps and (upgraded or step != "changed_software")
        ]
        tables[table] = pd.DataFrame(rows, columns=["segment", "kind", "step", "amount"])
    return tables | {EVENT_ROLL_FORWARD: event_table(events)} | remarks(dict.fromkeys(notes))


def _segments(
    chain: Chain, kind: str, estimate: str, notes: list[Note], events: list[tuple[str, str, str, str, float]]
) -> Iterator[tuple[str, Steps]]:
    """Adds to `events` the rows of `event_roll_forward`."""
    positions = [getattr(chain, each.name) for each in fields(chain)]
    reserves = [position.reserves(kind, estimate) for position in positions]
    for segment in sorted(reserves[0].keys() | reserves[-1].keys()):

        def note(message: str, segment: str = segment) -> None:
            notes.append(Note("assumed", "roll_forward", message, segment))

        # A what-if that cannot be valued gives way to its neighbour at the same date.
        used = list(range(len(positions)))
        for index, neighbour in ((1, 0), (2, 1), (5, 6), (4, 5), (3, 4)):
            if segment not in reserves[index] and positions[index].failed(segment):
                used[index] = used[neighbour]
                note(f"A {kind} what-if could not be valued, so another step also holds that step's change.")
        opening, same, restated, rolled, reassumed, reselected, closing = (reserves[i].get(segment, 0.0) for i in used)
        steps = {step: 0.0 for step in STEPS if step != NOT_SEPARATED} | {
            "opening": opening,
            "changed_software": same - opening + (closing - reselected),
            "restated_data": restated - same,
            "changed_assumptions": reassumed - rolled,
            "changed_selections": reselected - reassumed,
        }
        before, after = positions[used[2]], positions[used[3]]
        if segment not in reserves[used[3]] or before.calendar.as_of == after.calendar.as_of:
            passage = {"restated_data": rolled - restated}
        elif kind == "loss":
            passage = _loss_passage(before, after, segment, estimate, note)
            # A typed ultimate does not grow with its origin, so today's selection gives the cost of its new accidents.
            uncovered = _beyond_typed(before, after, positions[used[5]], segment, estimate)
            passage |= {"new_exposure": passage["new_exposure"] + uncovered, "changed_selections": -uncovered}
        else:
            passage = _ulae_passage(before, after, segment, rolled - restated, note)
        if used[3] != 3 and ACTUAL_VS_EXPECTED in passage:  # today's settings stood in, so it is not all experience
            passage[NOT_SEPARATED] = passage.pop(ACTUAL_VS_EXPECTED)
        if kind == "loss":
            moved = next(step for step in (NOT_SEPARATED, ACTUAL_VS_EXPECTED, "restated_data") if step in passage)
            between = ("changed_software", "restated_data", moved, "changed_assumptions", "changed_selections")
            own = event_steps([positions[i] for i in used], (*between, between[0]), segment, KINDS[estimate])
            events += [(event, segment, KINDS[estimate], step, amount) for (event, step), amount in own.items()]
        yield segment, steps | {step: steps.get(step, 0.0) + amount for step, amount in passage.items()}


def _typed_then(before: ValuedTables, after: ValuedTables, segment: str, estimate: str) -> set[date]:
    """The origins that have the same typed ultimate in both."""

    def typed(position: ValuedTables) -> set[tuple[date, float]]:
        if (rows := position.rows(LOSS_WEIGHTS, segment)) is None:
            return set()
        rows = rows[rows["selection"] == estimate].dropna(subset="picked_ultimate")
        return set(zip(rows["origin"], rows["picked_ultimate"], strict=True))

    return {origin for origin, _ in typed(before) & typed(after)}


def _beyond_typed(before: ValuedTables, after: ValuedTables, today: ValuedTables, segment: str, estimate: str) -> float:
    if (rows := today.rows(LOSS_RESERVES, segment, estimate)) is None:
        return 0.0
    rows = rows[rows["origin"].isin(_typed_then(before, after, segment, estimate))]
    return float(rows["ultimate"].to_numpy() @ today.share_after(before, segment, rows["origin"], KINDS[estimate]))


def _loss_passage(
    before: ValuedTables, after: ValuedTables, segment: str, estimate: str, note: Callable[[str], None]
) -> Steps:
    new = after.by_segment(LOSS_RESERVES, estimate)[segment].set_index("origin")
    old = before.rows(LOSS_RESERVES, segment, estimate)
    old = new.iloc[:0] if old is None else old.set_index("origin")
    if new["paid"].isna().all():
        note("There is no paid triangle, so the payments step is the change in the measure that was projected.")

    # An origin that only one extract has is a change of data. With claims, it is one whose first claim came late.
    dropped = old.index.difference(new.index)
    added = new.index[:0]
    if len(old) and after.rows(LOSS_PRIOR_YEARS, segment, estimate) is not None:
        added = new.index[:1].difference(old.index)  # the prior years were settled then, and have reopened
    if after.rows(MONTHLY_MOVEMENTS, segment) is None:
        added = new.index[new.index <= before.calendar.as_of].difference(old.index)
    restated = new.loc[added, "reserve"].sum() - old.loc[dropped, "reserve"].sum()
    new, old = new.drop(added), old.drop(dropped)

    paid_then, paid_now = ((rows["ultimate"] - rows["reserve"]).sum() for rows in (old, new))
    grown = new.drop(new.index.intersection(list(_typed_then(before, after, segment, estimate))))
    new_exposure = grown["ultimate"].to_numpy() @ after.share_after(before, segment, grown.index, KINDS[estimate])
    return {
        "restated_data": restated,
        "payments": paid_then - paid_now,
        "new_exposure": new_exposure,
        ACTUAL_VS_EXPECTED: new["ultimate"].sum() - new_exposure - old["ultimate"].sum(),
    }


def _ulae_passage(
    before: ValuedTables, after: ValuedTables, segment: str, change: float, note: Callable[[str], None]
) -> Steps:
    expected = expected_within(before, segment, "ulae", after.calendar.month - before.calendar.month)
    paid = ulae_paid_since(before.calendar, after, segment)
    new_exposure = None if paid is None else _cost_of_new_claims(before, after, segment)
    held = after.by_segment(ULAE_RESERVES, "selected")[segment].set_index("origin")["reserve"]

    def of_new_accidents(amounts: pd.Series) -> float:
        return float(amounts.to_numpy() @ after.share_after(before, segment, amounts.index, "claims"))

    if paid is None and (cells := ulae_by_triangle(before, after, segment)) is not None:
        paid = float((cells["now"] - cells["then"]).sum())
        new_exposure = of_new_accidents(cells["now"]) + of_new_accidents(held)
    if paid is None:
        note(
            "Neither `expenses` nor a `ulae_paid` triangle covers the months since the prior run, so ULAE payments are "
            "those that it expected."
        )
        paid = expected
    if new_exposure is None:
        note("New ULAE exposure is the reserve now held for new origins, plus payments beyond those expected.")
        new_exposure = of_new_accidents(held) + max(paid - expected, 0.0)
    return {"payments": -paid, "new_exposure": new_exposure, ACTUAL_VS_EXPECTED: change + paid - new_exposure}


def _cost_of_new_claims(before: ValuedTables, after: ValuedTables, segment: str) -> float | None:
    """The ultimate number of claims from the new accidents, times the cost of handling one to its end."""
    counts = after.standard_cost_rows(ULAE_LATE_REPORTS, segment)
    survival, rows = after.rows("_survival", segment), after.rows(STANDARDS, segment)
    if counts is None or survival is None or rows is None or counts["reported_claims"].isna().any():
        return None
    ultimate = counts["reported_claims"].to_numpy()
    if "ibnr" in set(after.by_segment(ULAE_RESERVES, "selected")[segment]["component"]):
        ultimate = ultimate + counts["late_reports"].to_numpy()
    claims = ultimate @ after.share_after(before, segment, counts["origin"], "claims")
    standards, ages = Standards.from_table(rows), survival["age"].to_numpy()
    reported_in = (before.calendar.month + 1 + after.calendar.month) / 2
    trend = standards.trend(after.inflation(segment), reported_in + ages - 1)
    return float(claims * np.sum(survival["open_share"].to_numpy() * standards.at(ages) * trend))


def ulae_drivers(opening: ValuedTables, what_ifs: Mapping[str, ValuedTables], closing: ValuedTables) -> Tables:
    """The change in the ULAE reserve by cause. The what-ifs are at today's date, and each adds one change:

    `claim_volume` has today's claims, `closing_speed` today's closure rates, `rolled_standards` the newer log or
    expenses, `standards` today's keys under `[study]` and `inflation` today's rate. All but the last are put at the
    prior date's prices, so the passing of time is inflation.
    """
    rows, notes = [], []
    opened, closed = opening.reserves("ulae"), closing.reserves("ulae")
    values = {driver: position.reserves("ulae") for driver, position in what_ifs.items()}
    years = (closing.calendar.month - opening.calendar.month) / 12
    for segment in sorted(opened.keys() & closed.keys()):
        by_standards = opening.standard_cost_rows(ULAE_WORKLOAD, segment) is not None
        if not by_standards or any(segment not in reserves for reserves in values.values()):
            reason = "The ULAE change is not split by cause: that needs a standard-cost reserve at both dates."
            notes.append(Note("skipped", "ulae_drivers", reason, segment))
            continue
        prices = (1 + opening.inflation(segment)) ** years
        levels = {d: reserves[segment] / (1 if d == "inflation" else prices) for d, reserves in values.items()}
        levels["method"] = closed[segment]
        amounts = np.diff([opened[segment], *levels.values()])
        rows += [(segment, driver, amount) for driver, amount in zip(levels, amounts, strict=True)]
    return {ULAE_DRIVERS: pd.DataFrame(rows, columns=["segment", "driver", "amount"])} | remarks(notes)
