"""The keys of `[quality]`."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from reserveflow.findings import RESERVES
from reserveflow.ingest.tables import TABLES
from reserveflow.options import Day, Options, unknown
from reserveflow.quality.rules import Rule, all_rules, result_rules

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]

_FAMILIES = ("expect_column_", "expect_multicolumn_", "expect_compound_", "expect_select_", "expect_table_row_count_")
# A row condition is code that pandas evaluates, and the others are the gate's to set.
_REFUSED = ("row_condition", "condition_parser", "result_format", "batch_id", "catch_exceptions", "windows", "meta")
_RETIRED = {"prior_row"}  # a stored book may still name these


class RuleSettings(Options):
    """A book's changes to one rule. `waiver` is the written reason why its failure does not block."""

    severity: Literal["error", "warning"] | None = None
    tolerance: float | None = Field(default=None, ge=0)
    waiver: Words | None = None
    segments: tuple[str, ...] = ()
    until: Day | None = None

    def applied_to(self, rule: Rule) -> Rule:
        """A book that sets a rule's severity means it whatever the amount."""
        changes = self.model_dump(exclude_none=True, include={"severity", "tolerance"})
        return replace(rule, **changes, if_material=rule.if_material and not self.severity)

    def in_force(self, as_of: date) -> bool:
        """Whether there is a waiver, in any segment, at this valuation date."""
        return bool(self.waiver) and as_of <= (self.until or as_of)

    def waives(self, segment: str, as_of: date) -> bool:
        """A waiver for some segments does not cover a finding about the whole book."""
        return self.in_force(as_of) and (not self.segments or segment in self.segments)

    @model_validator(mode="after")
    def _limits_need_a_waiver(self) -> Self:
        if (self.segments or self.until) and not self.waiver:
            raise ValueError("segments and until limit a waiver, so give the waiver too")
        return self


class OwnExpectation(Options):
    """A Great Expectations expectation of the book's own, on all of a table or on some of its segments."""

    table: str
    name: Words
    type: str
    kwargs: dict[str, Any] = Field(default_factory=dict)
    segments: tuple[str, ...] = ()
    severity: Literal["error", "warning"] = "error"
    message: Words | None = None

    @property
    def rule(self) -> Rule:
        given = ", ".join(f"{key} = {value}" for key, value in self.kwargs.items())
        return Rule(
            self.table,
            self.name,
            self.type,
            self.kwargs,
            f"{self.type} ({given}).",
            f"The book's expectation {self.name} is not met.",
            self.message or f"It is {self.type} ({given}). Correct the data, or change it in book.toml.",
            self.severity,
            round(1 - self.kwargs.get("mostly", 1), 12),
        )

    @model_validator(mode="after")
    def _fits_its_table(self) -> Self:
        if self.table not in TABLES:
            raise ValueError(unknown("table", self.table, TABLES))
        if not self.type.startswith(_FAMILIES):
            raise ValueError(f"the type {self.type!r} is not an expectation on columns or on the number of rows")
        if refused := [key for key in _REFUSED if key in self.kwargs]:
            raise ValueError(f"kwargs cannot have {refused[0]}; to check only some rows, list their `segments`")
        mostly = self.kwargs.get("mostly", 1)
        if not isinstance(mostly, int | float) or not 0 <= mostly <= 1:
            raise ValueError("mostly is a share of the rows, from 0 to 1")
        if not isinstance(self.kwargs.get("column_list", []), list):
            raise ValueError("column_list is a list of columns")
        names = TABLES[self.table].names
        for column in [*self.rule.columns, *(["segment"] if self.segments else [])]:
            if column not in names:
                raise ValueError(f"{self.table}: {unknown('column', column, names)}")
        return self


class QualitySettings(Options):
    rules: dict[str, dict[str, RuleSettings]] = Field(default_factory=dict)
    expectations: tuple[OwnExpectation, ...] = ()
    materiality: float = Field(default=0.01, ge=0, lt=1)

    def of_rule(self, table: str, rule: str) -> RuleSettings:
        return self.rules.get(table, {}).get(rule, RuleSettings())

    def rules_of(self, table: str) -> dict[str, Rule]:
        """A table's rules and the book's own, as the book has changed them."""
        rules = all_rules(table) | {each.name: each.rule for each in self.expectations if each.table == table}
        changes = self.rules.get(table, {})
        return {name: changes[name].applied_to(rule) if name in changes else rule for name, rule in rules.items()}

    @model_validator(mode="after")
    def _known_rules(self) -> Self:
        named = [(each.table, each.name) for each in self.expectations]
        for table, name in named:
            if name in all_rules(table) or named.count((table, name)) > 1:
                raise ValueError(f"expectations: {table} already has a rule {name!r}; choose another name")
        for table, changes in self.rules.items():
            if table == RESERVES:
                _require_waivers(changes)
                continue
            if table not in TABLES:
                known = [*TABLES, RESERVES]
                raise ValueError(f"rules: {unknown('table', table, known)} (write [quality.rules.TABLE.RULE])")
            rules = self.rules_of(table)
            for name in sorted(changes.keys() - _RETIRED):
                if name not in rules:
                    raise ValueError(f"rules.{table}: {unknown('rule', name, rules)}")
                if rules[name].fixed:
                    raise ValueError(f"rules.{table}.{name} cannot be changed: no number can come of such rows")
                if rules[name].unit == "share of rows" and rules[name].tolerance > 1:
                    raise ValueError(f"rules.{table}.{name}.tolerance is a share of the rows: write 0.02 for 2%")
        return self


def _require_waivers(changes: dict[str, RuleSettings]) -> None:
    for name, change in changes.items():
        if name not in result_rules():
            raise ValueError(f"rules.{RESERVES}: {unknown('rule', name, result_rules())}")
        if change.severity or change.tolerance is not None:
            raise ValueError(f"rules.{RESERVES}.{name} takes only waiver, segments and until")
