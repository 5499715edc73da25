"""The rules of each table, as its Great Expectations suite states them."""

import json
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any, Literal

FACT = "expect_column_max_to_be_between"
READING = "reading"


@dataclass(frozen=True)
class Rule:
    """An expectation on every row, or on a fact: one figure that DuckDB works out for the whole table.

    `tolerance` is the most that a fact may be, or the share of rows that may break a row's rule.
    A `fixed` rule cannot be relaxed, because no number could be worked out from rows that break it.
    An error that is `if_material` is only a warning while it would move the reserve by less than `materiality`.
    """

    table: str
    name: str
    type: str
    kwargs: dict[str, Any] = field(hash=False)
    description: str
    problem: str
    remedy: str
    severity: Literal["error", "warning"]
    tolerance: float
    unit: str = "share of rows"
    is_fact: bool = False
    fixed: bool = False
    if_material: bool = False
    loss_run_remedy: str = ""

    @property
    def columns(self) -> list[str]:
        named = [self.kwargs[key] for key in ("column", "column_A", "column_B") if key in self.kwargs]
        return [*named, *self.kwargs.get("column_list", ())]

    @property
    def expectation(self) -> dict[str, Any]:
        """What Great Expectations is asked. On rows it must find every offender, so `mostly` is left out."""
        kwargs = {key: value for key, value in self.kwargs.items() if key != "mostly"}
        if self.is_fact:
            kwargs["max_value"] = self.tolerance
        return {"type": self.type, "kwargs": kwargs, "meta": {"rule": self.name}}


@cache
def suite(name: str) -> dict[str, Any]:
    return json.loads((resources.files("reserveflow.expectations") / f"{name}.json").read_text(encoding="utf-8"))


def suite_rules(table: str, name: str | None = None) -> dict[str, Rule]:
    """A table's rules from its own suite, or from the one named."""
    rules = {}
    for each in suite(name or table)["expectations"]:
        kwargs, meta, is_fact = each["kwargs"], each["meta"], each["type"] == FACT
        rules[meta["rule"]] = Rule(
            table,
            meta["rule"],
            each["type"],
            kwargs,
            each["description"],
            meta["problem"],
            meta["remedy"],
            "error" if each["severity"] == "critical" else "warning",
            kwargs["max_value"] if is_fact else round(1 - kwargs.get("mostly", 1), 12),
            meta.get("unit", "rows" if is_fact else "share of rows"),
            is_fact,
            meta.get("fixed", False),
            meta.get("if_material", False),
            meta.get("loss_run_remedy", ""),
        )
    return rules


def result_rules() -> dict[str, str]:
    """The rules on results, each with what holds when it passes. Each file of the folder has one topic's rules."""
    files = sorted((resources.files("reserveflow.expectations") / "reserves").iterdir(), key=str)
    return {name: holds for file in files for name, holds in json.loads(file.read_text(encoding="utf-8")).items()}


def all_rules(table: str) -> dict[str, Rule]:
    return suite_rules(table) | suite_rules(table, READING)
