"""Looks for each kind of change in turn, and restates the triangles for those that it finds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from reserveflow.errors import CannotFit
from reserveflow.loss.claims.steps import Levels
from reserveflow.loss.default import account, prices, timing
from reserveflow.loss.default.account import Step
from reserveflow.loss.default.calibration import Calibration
from reserveflow.loss.default.history import History
from reserveflow.loss.default.patterns import Evidence, evidence
from reserveflow.loss.experience import Experience
from reserveflow.triangles.triangle import Floats


@dataclass(frozen=True, eq=False)
class Basis:
    """The patterns of the triangles as restated so far.

    `uplift` is what today's prices add to each origin's past payments, which no one owes. `inflation` is the yearly
    rate beyond the steady trend at which prices are rising now, and `delay` is `Settlement.delay`.
    """

    patterns: Mapping[str, Evidence]
    uplift: Floats | float = 0.0
    inflation: float = 0.0
    delay: float = 0.0


@dataclass(eq=False)
class Restating:
    """`steps` has what was seen of each kind of change, and the basis after allowing for it."""

    experience: Experience
    calibration: Calibration
    start: Basis
    steps: list[tuple[Step, Basis]] = field(default_factory=list)
    levels: Levels | None = None
    speed_change: float = 0.0  # the log of that which is allowed for

    @property
    def basis(self) -> Basis:
        return self.steps[-1][1] if self.steps else self.start

    def note(self, step: Step) -> None:
        self.steps.append((step, self.basis))

    def allow(self, step: Step, history: History, **changes: Floats | float) -> bool:
        """Whether the restated triangles could be developed."""
        triangles = {name: history.shape.with_values(history.values[name]) for name in self.start.patterns}
        try:
            found = patterns_of(replace(self.experience, triangles=triangles), triangles, self.calibration)
        except CannotFit:
            self.note(replace(step, message=f"{step.message} Too few link ratios would be left, so it is not done."))
            return False
        self.steps.append((step, replace(self.basis, patterns=found, **changes)))  # type: ignore[arg-type]
        return True


def patterns_of(experience: Experience, measures: Iterable[str], calibration: Calibration) -> dict[str, Evidence]:
    return {measure: evidence(experience, measure, calibration) for measure in measures}


def restate(done: Restating, history: History | None) -> None:
    """Adds a step for each kind of change."""
    experience, calibration, measures = done.experience, done.calibration, done.start.patterns
    detail = experience.claims
    if history and detail and "reported" in history.values and detail.case.amount.shape == history.ends.shape:
        row, late = timing.months_late(history, detail.accident_month)
        if late:
            whole = timing.for_part_period(history, row, late)
            if done.allow(account.part_period(history.shape, row, late), whole):
                history, detail = whole, detail.without_part_period(row)
    else:
        detail = None
    settled = timing.settlement(history) if history and {"closed", "paid"} <= set(history.values) else None
    if settled and settled.restated is not history:
        done.allow(account.settlement(settled), settled.restated, delay=settled.delay)
        done.speed_change = float(settled.change * settled.allowed)
    else:
        done.note(account.settlement(settled))

    detail = detail if len(measures) == 2 else None  # what it says of prices, it says through case reserves
    has_counts = settled or detail or (history and {"open", "paid", "incurred"} <= set(history.values))
    adequacy, level = prices.price_shifts(history, detail, settled) if history and has_counts else (None, None)
    history = settled.restated if settled else history
    done.levels = prices.levels(adequacy, level) if adequacy and level else None
    if history and level and level.amounts.any():
        priced = prices.at_todays_prices(history, level)
        uplift = history.latest(priced.values["paid"] - history.values["paid"])
        done.allow(account.inflation(level, calibration), priced, uplift=uplift, inflation=level.rate)
        history = priced
    else:
        done.note(account.inflation(level, calibration))
    if len(measures) == 2:
        step = account.case_adequacy(adequacy, by_claim=detail is not None)
        if history and adequacy and adequacy.amounts.any():
            done.allow(step, prices.at_todays_adequacy(history, adequacy))
        else:
            done.note(step)
