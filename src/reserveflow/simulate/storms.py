"""A catastrophe in a simulated company."""

from dataclasses import dataclass, replace
from datetime import date

from reserveflow.errors import BookError
from reserveflow.simulate.company import Line


@dataclass(frozen=True)
class Storm:
    """So many `claims` of a segment, from accidents on `days` days from `day`. They come on top of the book's own.

    Its claims carry its `name` as their occurrence_id, unless that is blank. The last four figures are multiples of
    the segment's usual ones: after a storm claims are larger, come in later, stay open longer and are reserved lower.
    """

    day: date
    claims: int
    name: str = ""
    segment: str = "property"
    days: int = 2
    severity: float = 1.5
    report_lag: float = 2.0
    duration: float = 1.3
    case_adequacy: float = 0.9

    def __post_init__(self) -> None:
        if min(self.claims, self.days, self.severity, self.report_lag, self.duration, self.case_adequacy) <= 0:
            raise BookError(f"the figures of the storm of {self.day} must all be above 0")

    def striking(self, line: Line) -> Line:
        return replace(
            line,
            severity=line.severity * self.severity,
            report_lag=line.report_lag * self.report_lag,
            quick_duration=line.quick_duration * self.duration,
            duration=line.duration * self.duration,
            case_adequacy=line.case_adequacy * self.case_adequacy,
        )
