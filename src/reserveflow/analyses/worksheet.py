"""What an analysis writes down: its inputs with their sources, its figures, and how to show them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel

from reserveflow.analyses.figures import Figure, Rows
from reserveflow.analyses.keys import AnalysisOptions
from reserveflow.analyses.known.close import Close, Known, Unknown
from reserveflow.errors import CannotFit
from reserveflow.findings import Tables
from reserveflow.tables.analyses import ANALYSES, ANALYSIS_EXHIBITS, ANALYSIS_INPUTS
from reserveflow.tables.declaration import Table
from reserveflow.wording import counted

T = TypeVar("T")
MOST_LISTED = 12


class Worksheet:
    def __init__(self, name: str, options: AnalysisOptions, close: Close) -> None:
        self.name, self.options, self.close = name, options, close
        self.sentences: list[str] = []
        self._warnings: list[tuple[str, str]] = []
        self._inputs: dict[str, tuple[Any, str, str]] = {}
        self._figures: dict[tuple[str, str], tuple[float, float]] = {}
        self._formats: dict[str, tuple[str, Rows | None]] = {}
        self._exhibits: list[list[tuple[str, ...]]] = []

    def take(
        self,
        key: str,
        given: T | None,
        known: Callable[[Close], Known[T]] | None = None,
        *,
        default: T | None = None,
        placeholder: T | None = None,
        close: Close | None = None,
    ) -> T:
        """An input: the book's if it has one, or else the run's, or else ours. A `placeholder` brings a warning."""
        value, source, basis = given, "book", ""
        if value is None and known:
            try:
                found = known(close or self.close)
                value, source, basis = found.value, "run", found.basis
            except CannotFit as lack:
                if not isinstance(lack, Unknown) or (default is None and placeholder is None):
                    raise CannotFit(f"add `{key}`, which the run cannot supply: {lack}") from None
                basis = f"The run cannot supply it: {lack}."
        if value is None:
            value, source = (placeholder, "placeholder") if default is None else (default, "default")
        if value is None:
            raise CannotFit(f"add `{key}`")
        self._inputs[key] = value, source, basis
        return value

    def say(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def warn(self, rule: str, message: str) -> None:
        self._warnings.append((rule, message))

    def fail(self, cause: str) -> None:
        """No figure of an analysis that failed is kept. Its inputs are, to help to trace the cause."""
        self._figures.clear()
        self._exhibits.clear()
        self.sentences = [cause]
        self._warnings = [("analysis_failed", f"it gives no figures: {cause}" + "." * (not cause.endswith("?")))]

    def tiles(self, **figures: Figure) -> None:
        self._show("tile", "", None, figures)

    def listing(self, title: str, note: str = "", /, **figures: Figure) -> None:
        self._show("list", title, None, figures, note)

    def table(self, title: str, rows: Rows, note: str = "", /, **figures: Figure) -> None:
        self._show("table", title, rows, figures, note)

    def chart(self, title: str, measure: str, /, **forms: str) -> None:
        """A chart of figures that a table already has, each as a `line`, `dashed`, `points` or `bars`."""
        self._exhibits.append([self._layout(name, form, title, measure, "") for name, form in forms.items()])

    def warnings(self) -> list[tuple[str, str]]:
        stand_ins = [key for key, (_, source, _) in self._inputs.items() if source == "placeholder"]
        if not (stand_ins and self._figures):
            return self._warnings
        message = f"it is only a first look, since it rests on placeholders for {', '.join(stand_ins)}. Set those keys."
        return [("analysis_placeholders", message), *self._warnings]

    def tables(self) -> Tables:
        inputs = self._inputs | {key: entry for key, entry in _settings(self.options) if key not in self._inputs}
        if all(source != "run" for _, source, _ in inputs.values()):
            inputs.pop("experience_years", None)
        rows: dict[Table, list[tuple[Any, ...]]] = {
            ANALYSES: [(*key, *values) for key, values in self._figures.items()],
            ANALYSIS_INPUTS: [(key, _written(value), *origin) for key, (value, *origin) in inputs.items()],
            ANALYSIS_EXHIBITS: [(place, *row) for place, rows in enumerate(self._exhibits, 1) for row in rows],
        }
        return {
            table: pd.DataFrame([(self.name, *row) for row in found], columns=list(table.columns))
            for table, found in rows.items()
        }

    def _show(self, form: str, title: str, rows: Rows | None, figures: Mapping[str, Figure], note: str = "") -> None:
        keys = [key if isinstance(key, str) else f"{key:.10g}" for key in (rows.keys if rows else [""])]
        for name, figure in figures.items():
            values, errors = (np.broadcast_to(np.asarray(x, float), len(keys)) for x in (figure.value, figure.error))
            if not (figure.gaps or np.isfinite(values).all()):
                raise CannotFit(f"its {name} is not a finite number; look for an input that is zero or far too large")
            for key, value, error in zip(keys, values, errors, strict=True):
                if np.isfinite(value):
                    self._figures[name, key] = value, error
            self._formats[name] = figure.kind, rows
        self._exhibits.append([self._layout(name, form, title, "", note) for name in figures])

    def _layout(self, name: str, form: str, title: str, measure: str, note: str) -> tuple[str, ...]:
        kind, rows = self._formats[name]
        return name, form, kind, title, rows.title if rows else "", rows.kind if rows else "", measure, note


def _settings(options: BaseModel, prefix: str = "") -> Iterator[tuple[str, tuple[Any, str, str]]]:
    for name, value in options:
        if isinstance(value, BaseModel):
            yield from _settings(value, f"{prefix}{name}.")
        elif isinstance(value, Mapping) and any(isinstance(each, BaseModel) for each in value.values()):
            for member, each in value.items():
                yield from _settings(each, f"{prefix}{name}.{member}.")
        elif name == "claim_ids" and value:  # the report names no claim
            yield prefix + name, (counted(len(value), "claim"), "book", "")
        elif value not in (None, "", (), {}) and name != "method":
            yield prefix + name, (value, "book" if name in options.model_fields_set else "default", "")


def _written(value: Any) -> str:
    if isinstance(value, tuple) and not value:
        return "none"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if abs(float(value)) >= 10_000 else f"{value:,.5g}"
    if isinstance(value, Mapping | BaseModel):
        return _written([f"{key}: {_part(each)}" for key, each in dict(value).items() if each is not None])
    if isinstance(value, list | tuple | np.ndarray):
        rest = f"; … ({len(value):,} in all)" if len(value) > MOST_LISTED else ""
        return "; ".join(map(_part, value[:MOST_LISTED])) + rest
    return str(value)


def _part(value: Any) -> str:
    return f"({_written(value)})" if isinstance(value, Mapping | BaseModel | tuple) else _written(value)
