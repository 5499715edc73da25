"""What the checks share: the extracts, the rules in force, and the facts found so far."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

from reserveflow.ingest.extracts import Extracts, known_at
from reserveflow.ingest.faults import EXAMPLES, shown
from reserveflow.ingest.tables import TABLES
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.materiality import reserve_of
from reserveflow.quality.rough_reserve import RoughReserve
from reserveflow.quality.rules import Rule
from reserveflow.quality.settings import QualitySettings
from reserveflow.quality.validator import Validator
from reserveflow.stakes import NEXT_TO_NOTHING
from reserveflow.wording import counted, listed

PLACE = "source_file, source_line, source_row"
FIRST_PLACE = """arg_min(source_file, source_row) as source_file, arg_min(source_line, source_row) as source_line,
    min(source_row) as source_row"""


@dataclass(frozen=True)
class Fact:
    """`value` is what the suite judges. `extent` says how much was found, where a count of rows does not.

    `stakes` has each segment that it is about ("" for the whole book), with how far that reserve would move, or 0.
    """

    value: float = 0.0
    count: int = 0
    examples: Sequence[str] = ()
    file: str = ""
    extent: str = ""
    stakes: Mapping[str, float] = field(default_factory=dict)


def example(row: Mapping[str, Any]) -> str:
    values = ", ".join(f"{name} = {shown(value)}" for name, value in row.items() if not name.startswith("source_"))
    return f"{row['source_file']} line {row['source_line']}: {values}"


@dataclass
class Scan:
    extracts: Extracts
    rules: Mapping[str, Mapping[str, Rule]]
    unread: dict[str, set[str]]
    files: Mapping[str, Sequence[str]]
    settings: QualitySettings = field(default_factory=QualitySettings)
    facts: dict[tuple[str, str], Fact] = field(default_factory=dict)
    validator: Validator = field(default_factory=Validator)
    doubted: set[tuple[str, str]] = field(default_factory=set)  # each a table and a segment

    @cached_property
    def rough(self) -> RoughReserve:
        return RoughReserve(self.extracts)

    @cached_property
    def segments(self) -> list[str]:
        """Those of any table."""
        tables = [name for name in self.rules if "segment" in TABLES[name].names and self.can_read(name, "segment")]
        names = {name for table in tables for (name,) in self.all(f"select distinct segment from given_{table}")}
        return sorted(names - {None})

    def is_waived(self, table: str, rule: str, segment: str) -> bool:
        """A finding on the whole book, whose segment is "", needs a waiver that covers every segment."""
        change, as_of = self.settings.of_rule(table, rule), self.extracts.calendar.as_of
        segments = self.segments if change.segments and not segment else []
        return all(change.waives(each, as_of) for each in segments or [segment])

    def of_share(self, segment: str, share: float) -> float:
        """The stake of a fault that moves a reserve by this share. With no rough reserve, the share alone decides."""
        if reserve := reserve_of(segment, self.rough.reserves):
            return max(share * reserve, NEXT_TO_NOTHING)
        return NEXT_TO_NOTHING if share < self.settings.materiality else 0.0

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
        if table == "triangles":
            return f"given_{table}"
        calendar = self.extracts.calendar
        closed = f" or close_date <= date '{self.extracts.known_to}'" if table == "claims" else ""
        return f"(from given_{table} where coalesce({known_at(table, self.extracts.ingested, calendar)}, true){closed})"

    def has_found(self, table: str, *rules: str) -> bool:
        """Whether any of these rules has found something, so that others need not report its symptoms."""
        return any(self.facts.get((table, rule), Fact()).count for rule in rules)

    def rows_by_day(self, table: str, column: str) -> Counter[date]:
        sql = f'select "{column}"::date, count(*) from given_{table} where "{column}" is not null group by all'
        return Counter(dict(self.all(sql)))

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
        changes: str = "",
        stakes: Mapping[str, float] | None = None,
    ) -> None:
        """A fact about some rows. `sql` selects each one's `PLACE` and what to show; it is not run if `count` is 0.

        It is sized by `changes`, which is SQL for the rows that would mend it; or failing that by `stakes`.
        """
        count = self.one(f"select count(*) from ({sql})", parameters) if count is None else count
        fact = Fact(count if value is None else value, count, extent=extent)
        if count:
            fact = self.with_rows(fact, table, rule, sql, parameters)
            stakes = (changes and self.rough.moved_by(changes)) or stakes
        self.facts[table, rule] = replace(fact, stakes=stakes) if count and stakes else fact

    def with_rows(self, fact: Fact, table: str, rule: str, sql: str, parameters: Sequence[Any]) -> Fact:
        """The fact with its first rows. Where a waiver goes by segment, those of the other segments are shown."""
        segments = []
        if self.settings.of_rule(table, rule).segments:
            sql = self._with_segment(table, sql, parameters)
            segments = [each for (each,) in self.all(f"select distinct segment from ({sql}) order by 1", parameters)]
            if unwaived := [each for each in segments if not self.is_waived(table, rule, each)]:
                sql, parameters = f"from ({sql}) where list_contains(?, segment)", [*parameters, unwaived]
        rows = self.first_rows(sql, parameters)
        file = rows[0]["source_file"] if rows else ""
        return replace(fact, examples=[*map(example, rows)], file=file, stakes=dict.fromkeys(segments, 0.0))

    def _with_segment(self, table: str, sql: str, parameters: Sequence[Any]) -> str:
        """The same rows with their segment: their own, their claim's, or "" if neither is known."""
        columns = [column[0] for column in self.extracts.execute(f"from ({sql}) limit 0", list(parameters)).description]
        if "segment" not in columns:
            if "claim_id" in columns and self.can_read("claims", "claim_id", "segment"):
                known = "(select claim_id, arg_min(segment, source_row) as segment from given_claims group by all)"
                sql = f"from ({sql}) left join {known} using (claim_id)"
            elif "segment" in TABLES[table].names:
                sql = f"from ({sql}) left join (select source_row, segment from given_{table}) using (source_row)"
            else:
                sql = f"select *, '' as segment from ({sql})"
        return f"select * replace (coalesce(segment, '') as segment) from ({sql})"

    def lines(
        self,
        table: str,
        rule: str,
        lines: Sequence[str],
        *,
        value: float | None = None,
        extent: str = "",
        segments: Sequence[str] = (),
    ) -> None:
        """A fact about months or other things that have no one row. `segments` has each line's, if they have one."""
        extent = extent or (lines[0] if len(lines) == 1 and " line " not in lines[0] else counted(len(lines), "case"))
        if segments:
            pairs = sorted(zip(segments, lines, strict=True), key=lambda pair: self.is_waived(table, rule, pair[0]))
            lines = [line for _, line in pairs]
        value = len(lines) if value is None else value
        self.facts[table, rule] = Fact(value, len(lines), lines[:EXAMPLES], "", extent, dict.fromkeys(segments, 0.0))

    def anomalies(
        self, table: str, rules: Sequence[str], anomalies: Iterable[Anomaly], *, value: float | None = None
    ) -> None:
        """A fact for each of `rules`, from the anomalies that name it: the weightiest first, and the waived last."""
        anomalies = sorted(anomalies, key=lambda each: (self.is_waived(table, each.rule, each.segment), -each.stake))
        self.doubted |= {(table, each.segment) for each in anomalies}
        for rule in rules:
            own = [each for each in anomalies if each.rule == rule]
            if not own:
                self.facts.setdefault((table, rule), Fact(value or 0.0))
                continue
            stakes = _stakes(own, decides=self.rules[table][rule].if_material)
            segments = [*filter(None, stakes)]
            extent = own[0].summary + (f"; and {len(own) - 1:,} more" if len(own) > 1 else "")
            extent += f", in {listed(segments, 4)}" if len(segments) > 1 else ""
            examples = [each.example for each in own[:EXAMPLES]]
            self.facts[table, rule] = Fact(value or len(own), len(own), examples, own[0].file, extent, dict(stakes))


def _stakes(anomalies: Sequence[Anomaly], *, decides: bool) -> dict[str, float]:
    """By segment. Where the stake `decides` whether the run stops, it errs on the high side."""
    paid, incurred = (dict.fromkeys((each.segment for each in anomalies), 0.0) for _ in range(2))
    for each in anomalies:
        (incurred if each.of_incurred and not decides else paid)[each.segment] += each.stake
    # Paid and incurred are two views of one reserve, so a fault that is in both counts once.
    stakes = {segment: max(paid[segment], incurred[segment]) for segment in paid}
    # A sum with a part that cannot be sized is not known.
    return stakes | {each.segment: 0.0 for each in anomalies if decides and not each.stake}
