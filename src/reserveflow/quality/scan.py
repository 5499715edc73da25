"""What the checks share: the extracts, the rules in force, and the facts found so far."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from reserveflow.ingest.extracts import Extracts, known_at
from reserveflow.ingest.faults import EXAMPLES, shown
from reserveflow.quality.anomalies import Anomaly, amount
from reserveflow.quality.rules import Rule
from reserveflow.quality.validator import Validator
from reserveflow.wording import counted, listed

PLACE = "source_file, source_line, source_row"
FIRST_PLACE = """arg_min(source_file, source_row) as source_file, arg_min(source_line, source_row) as source_line,
    min(source_row) as source_row"""


@dataclass(frozen=True)
class Fact:
    """`value` is what the suite judges. `extent` says how much was found, where a count of rows does not."""

    value: float = 0.0
    count: int = 0
    examples: Sequence[str] = ()
    file: str = ""
    extent: str = ""
    segment: str = ""
    at_stake: float = 0.0


def example(row: Mapping[str, Any]) -> str:
    values = ", ".join(f"{name} = {shown(value)}" for name, value in row.items() if not name.startswith("source_"))
    return f"{row['source_file']} line {row['source_line']}: {values}"


@dataclass
class Scan:
    extracts: Extracts
    rules: Mapping[str, Mapping[str, Rule]]
    unread: dict[str, set[str]]
    files: Mapping[str, Sequence[str]]
    facts: dict[tuple[str, str], Fact] = field(default_factory=dict)
    validator: Validator = field(default_factory=Validator)
    doubted: set[tuple[str, str]] = field(default_factory=set)  # each a table and a segment
    _days: dict[str, Counter[date]] = field(default_factory=dict)

    def can_read(self, table: str, *columns: str) -> bool:
        """Whether the table is there, with values in these columns that can be trusted."""
        unread = self.unread.get(table, set())
        return self.extracts.has(table) and all(
            self.extracts.has(table, name) and name not in unread for name in columns
        )

    def is_whole(self, table: str, *columns: str) -> bool:
        """As `can_read`, and no rows were lost in reading, so that what is absent means something."""
        return self.can_read(table, *columns) and "*" not in self.unread.get(table, ())

    def in_scope(self, table: str) -> str:
        """SQL for the rows as they were read, less those that are surely after the valuation date."""
        # A wrong age must not pass for a later cell.
        if table == "triangles" or self.ends_by(table, self.extracts.calendar.as_of):
            return f"given_{table}"
        calendar = self.extracts.calendar
        closed = f" or close_date <= date '{calendar.as_of}'" if table == "claims" else ""
        return f"(from given_{table} where coalesce({known_at(table, calendar)}, true){closed})"

    def has_found(self, table: str, *rules: str) -> bool:
        """Whether any of these rules has found something, so that others need not report its symptoms."""
        return any(self.facts.get((table, rule), Fact()).count for rule in rules)

    def rows_by_day(self, table: str, column: str) -> Counter[date]:
        """By the `column` that dates the table. Several rules go by it, and the table is read for them once."""
        if table not in self._days:
            sql = f'select "{column}"::date, count(*) from given_{table} where "{column}" is not null group by all'
            self._days[table] = Counter(dict(self.all(sql)))
        return self._days[table]

    def ends_by(self, table: str, day: date) -> bool:
        """True only if the table's days have been counted, and none is later."""
        return table in self._days and max(self._days[table], default=day) <= day

    def tolerance(self, table: str, rule: str) -> float:
        return self.rules[table][rule].tolerance

    def all(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        return self.extracts.execute(sql, list(parameters)).fetchall()

    def one(self, sql: str, parameters: Sequence[Any] = ()) -> Any:
        return self.all(sql, parameters)[0][0]

    def first_rows(self, sql: str, parameters: Sequence[Any] = ()) -> list[dict[str, Any]]:
        result = self.extracts.execute(f"from ({sql}) order by source_row limit {EXAMPLES}", list(parameters))
        names = [column[0] for column in result.description]
        return [dict(zip(names, row, strict=True)) for row in result.fetchall()]

    def rows(
        self,
        table: str,
        rule: str,
        sql: str,
        parameters: Sequence[Any] = (),
        *,
        count: int | None = None,
        value: float | None = None,
        extent: str = "",
    ) -> None:
        """A fact about some rows. `sql` selects each one's `PLACE` and what to show; it is not run if `count` is 0."""
        count = self.one(f"select count(*) from ({sql})", parameters) if count is None else count
        rows = self.first_rows(sql, parameters) if count else []
        file = rows[0]["source_file"] if rows else ""
        self.facts[table, rule] = Fact(count if value is None else value, count, [*map(example, rows)], file, extent)

    def lines(
        self, table: str, rule: str, lines: Sequence[str], *, value: float | None = None, extent: str = ""
    ) -> None:
        """A fact about months, segments or other things that have no one row."""
        extent = extent or (lines[0] if len(lines) == 1 and " line " not in lines[0] else counted(len(lines), "case"))
        self.facts[table, rule] = Fact(len(lines) if value is None else value, len(lines), lines[:EXAMPLES], "", extent)

    def anomalies(
        self, table: str, rules: Sequence[str], anomalies: Iterable[Anomaly], *, value: float | None = None
    ) -> None:
        """A fact for each of `rules`, from the anomalies that name it, the weightiest first."""
        anomalies = sorted(anomalies, key=lambda anomaly: -anomaly.stake)
        self.doubted |= {(table, anomaly.segment) for anomaly in anomalies}
        for rule in rules:
            own = [anomaly for anomaly in anomalies if anomaly.rule == rule]
            if not own:
                self.facts.setdefault((table, rule), Fact(value or 0.0))
                continue
            segments = list(dict.fromkeys(anomaly.segment for anomaly in own if anomaly.segment))
            stake = sum(anomaly.stake for anomaly in own)
            extent = own[0].summary + (f"; and {len(own) - 1:,} more" if len(own) > 1 else "")
            extent += f", in {listed(segments, 4)}" if len(segments) > 1 else ""
            extent += f"; about {amount(float(f'{stake:.2g}'))} of the reserve rests on this" if stake else ""
            examples = [anomaly.example for anomaly in own[:EXAMPLES]]
            segment = segments[0] if len(segments) == 1 else ""
            fact = Fact(value or len(own), len(own), examples, own[0].file, extent, segment, stake)
            self.facts[table, rule] = fact

    doubts = anomalies  # until its last callers have moved
