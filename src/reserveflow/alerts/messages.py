"""The wording of alerts.

An alert leaves the company's systems, so it gives rules, counts and paths, never a finding's message or rows.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal

from reserveflow.alerts.settings import AlertSettings
from reserveflow.errors import ReserveflowError
from reserveflow.runs.outcome import Outcome

MOST_LINES = 20
KINDS = {"booked": "Booked reserve", "loss": "Loss reserve", "dcc": "DCC reserve", "ulae": "ULAE reserve"}

Level = Literal["info", "success", "warning", "failure"]


@dataclass(frozen=True)
class Alert:
    level: Level
    title: str
    body: str


@dataclass(frozen=True)
class Subject:
    """What an alert is about."""

    book: str
    as_of: date | None
    check_only: bool = False

    def alert(self, level: Level, news: str, lines: Iterable[str]) -> Alert:
        dated = f"{self.book} at {self.as_of}" if self.as_of else self.book
        title = inert(f"{dated}: {'check' if self.check_only else 'run'} {news}")
        # Some services drop the title, so the body repeats it.
        return Alert(level, title, "\n".join([f"{title}.", *map(inert, lines)]))


def inert(text: str) -> str:
    """One line, with nothing that a chat service would take for a mention or a disguised link."""
    line = "".join(c if c.isprintable() else " " for c in text)
    return re.sub(r"<(?=[!@#]|\w+:)|@(?=(?:everyone|here|channel)\b)", r"\g<0> ", line)


def rule_counts(outcome: Outcome, warnings: bool) -> dict[str, int]:
    """The count of each broken rule, errors first. The keys are as an alert prints them."""
    counts: Counter[str] = Counter()
    for found in sorted(outcome.findings, key=lambda finding: finding.severity):
        if found.severity == "error" or (warnings and not found.waiver):
            place = ", ".join(part for part in (found.table, found.file, found.segment) if part)
            counts[f"{found.severity} {found.rule}" + (f" ({place})" if place else "")] += found.count
    return dict(counts)


def cause_of(error: BaseException) -> str:
    if isinstance(error, ReserveflowError):
        return " ".join(str(error).split())
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}{f': {error.filename}' if error.filename else ''}."
    # A library's message can quote the row that it choked on.
    return f"An unforeseen {type(error).__name__}. The terminal or the log of the process that ran it has the details."


def failure(subject: Subject, cause: str) -> Alert:
    return subject.alert("failure", "failed", [cause, "There is no report."])


def crash(subject: Subject) -> Alert:
    lines = [
        "Its process ended before it finished: it was killed, ran out of memory, or lost its machine.",
        "The next run resumes from the stages that finished.",
    ]
    return subject.alert("failure", "crashed", lines)


def timed_out(subject: Subject, minutes: float) -> Alert:
    lines = [
        f"It had not finished after {minutes:g} minutes. A file share or a database may have stopped answering.",
        "Mend that, or raise [schedule] time_limit_minutes, and trigger it. It resumes from the stages that finished.",
    ]
    return subject.alert("failure", "stopped at its time limit", lines)


def run_ended(subject: Subject, outcome: Outcome, settings: AlertSettings) -> Alert | None:
    """The one alert for a run that reached its end, if the settings call for any."""
    rules, report = rule_counts(outcome, warnings=True), f"Report: {outcome.report}"
    if outcome.status == "blocked":
        return subject.alert("failure", "blocked", [*_rule_lines(rules), report])
    lines = [*_reserve_lines(outcome), *_rule_lines(rules), report]
    if moved := _moved(outcome, settings.reserve_change):
        return subject.alert("warning", f"finished; {' and '.join(moved)} moved more than the threshold", lines)
    if rules and settings.on_warning:
        return subject.alert("warning", "finished with warnings", lines)
    return subject.alert("success", "finished", lines) if settings.on_success else None


def check_changed(subject: Subject, outcome: Outcome, told: Mapping[str, int], now: Mapping[str, int]) -> Alert | None:
    """What a check has to add to what it has already `told`."""
    new = {rule: count for rule, count in now.items() if told.get(rule) != count}
    cleared = [f"Cleared: {rule}" for rule in told if rule not in now]
    if not new and not cleared:
        return None
    lines = [*_rule_lines(new), *_capped(cleared)]
    if unchanged := len(now) - len(new):
        lines.append(f"Unchanged since the last alert: {unchanged} more.")
    lines.append(f"Report: {outcome.report}")
    if outcome.status == "blocked":
        return subject.alert("failure", "blocked", lines)
    if any(rule not in now and not rule.startswith("warning") for rule in told) or not new:
        return subject.alert("success", "cleared", lines)
    return subject.alert("warning", "passed with warnings", lines)


def delayed(alert: Alert) -> Alert:
    """It may arrive after newer ones."""
    tried = f"This alert could not be delivered at {datetime.now(UTC):%Y-%m-%d %H:%M} UTC, and may be out of date."
    return Alert(alert.level, f"{alert.title} (delayed)", f"{alert.body}\n{tried}")


def trial(book: str) -> Alert:
    title = inert(f"{book}: test alert")
    return Alert("info", title, f"{title}.\nAlerts about this book's runs and checks will arrive here.")


def _rule_lines(rules: Mapping[str, int]) -> list[str]:
    return _capped([f"{rule}: {count:,}" for rule, count in rules.items()])


def _capped(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    return lines if more <= 0 else [*lines[:MOST_LINES], f"... and {more} more."]


def _reserve_lines(outcome: Outcome) -> list[str]:
    lines = []
    for kind, label in KINDS.items():
        now, prior = outcome.totals.get(kind), outcome.prior_totals.get(kind)
        if now is not None or prior is not None:
            change = f", {(now - prior) / abs(prior):+.1%}" if prior and now is not None else ""
            before = "" if prior is None else f" ({prior:,.0f} at {outcome.prior_as_of}{change})"
            lines.append(f"{label}: {'none' if now is None else f'{now:,.0f}'}{before}")
    return lines


def _moved(outcome: Outcome, threshold: float | None) -> list[str]:
    if threshold is None or outcome.prior_as_of is None:
        return []
    # A prior run that gives no DCC total may still have had that reserve. One without [booking] has no booked total.
    kinds = [kind for kind in KINDS if kind in outcome.prior_totals and (kind != "booked" or kind in outcome.totals)]
    pairs = {kind: (outcome.totals.get(kind) or 0, outcome.prior_totals.get(kind) or 0) for kind in kinds}
    moved = [kind for kind, (now, prior) in pairs.items() if abs(now - prior) > threshold * abs(prior)]
    return [f"the {kind if kind in ('loss', 'booked') else kind.upper()} reserve" for kind in moved]
