"""Great Expectations, imported only when there is something to judge, and kept quiet and offline."""

import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from reserveflow.ingest.faults import EXAMPLES
from reserveflow.quality.rules import Rule
from reserveflow.quality.translation import sql_type, typed


class CannotValidate(Exception):
    """An expectation does not exist, has wrong arguments, or raised."""


@dataclass(frozen=True)
class ExpectationResult:
    """For an expectation on rows: how many broke it, of how many that it applies to, and the first few by position."""

    success: bool
    unexpected: int | None
    judged: int
    places: list[int]
    observed: Any
    values: list[Any]


@contextmanager
def _library() -> Iterator[Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    with warnings.catch_warnings(action="ignore"):
        import great_expectations

        yield great_expectations


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """Great Expectations compares dates only as datetime64."""
    return rows.to_pandas(date_as_object=False, use_threads=False)


def is_about_rows(rule: Rule) -> bool:
    """Whether the expectation gives a verdict on each row, rather than on a column as a whole."""
    with _library() as gx:
        return "mostly" in type(_suite(gx, [rule]).expectations[0]).__fields__


class Validator:
    """One context, for one thread at a time: a context that threads use at once gives wrong results."""

    def __call__(self, rules: Sequence[Rule], batch: pd.DataFrame) -> dict[str, ExpectationResult]:
        if not rules:
            return {}
        with _library() as gx:
            detail = {"result_format": "SUMMARY", "partial_unexpected_count": EXAMPLES}
            rows = self._batches.get_batch({"dataframe": batch})
            results = rows.validate(_suite(gx, rules), result_format=detail).results
        return {result.expectation_config.meta["rule"]: _verdict(result) for result in results}

    @cached_property
    def _batches(self) -> Any:
        from great_expectations import get_context
        from great_expectations.data_context.types import base

        config = base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        )
        source = get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("extracts")
        return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("rows")


def _suite(gx: Any, rules: Sequence[Rule]) -> Any:
    try:
        suite = gx.ExpectationSuite(name=rules[0].table, expectations=[_asked(rule) for rule in rules])
    except (gx.exceptions.GreatExpectationsError, ValueError, TypeError) as error:
        raise CannotValidate(" ".join(str(error.__cause__ or error).split())) from None
    if len(suite.expectations) != len(rules):  # a suite drops a type that it does not know, without a word
        raise CannotValidate("Great Expectations has no expectation of this type.")
    return suite


def _asked(rule: Rule) -> dict[str, Any]:
    expectation = rule.expectation
    kind = sql_type(rule, rule.columns[0]) if rule.columns and not rule.is_fact else ""

    def comparable(value: Any) -> Any:
        if isinstance(value, list):
            return [comparable(item) for item in value]
        value = typed(value, kind)
        return datetime.combine(value, time()) if type(value) is date else value

    for key in expectation["kwargs"].keys() & {"min_value", "max_value", "value_set"}:
        expectation["kwargs"][key] = comparable(expectation["kwargs"][key])
    return expectation


def _verdict(result: Any) -> ExpectationResult:
    # An expectation that raised comes back as a plain failure.
    info = result.exception_info or {}
    for each in [info] if "raised_exception" in info else info.values():
        if each["raised_exception"]:
            raise CannotValidate(str(each["exception_message"]).strip().split("\n")[0])
    found = result.result
    judged = found.get("element_count", 0) - (found.get("missing_count") or 0)
    places = [int(place) for place in found.get("partial_unexpected_index_list") or ()]
    values = [*(found.get("partial_unexpected_list") or ()), *(found.get("partial_missing_list") or ())]
    return ExpectationResult(
        bool(result.success), found.get("unexpected_count"), judged, places, found.get("observed_value"), values
    )
