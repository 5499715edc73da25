"""One segment's part of the figures, as both the screens and the actions need it."""

import json
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from reserveflow.errors import ReserveflowError
from reserveflow.loss.experience import Measure
from reserveflow.loss.from_tables import triangles_from, with_months
from reserveflow.loss.origins import origin_name
from reserveflow.loss.patterns.judgment import DevelopmentOptions
from reserveflow.loss.patterns.link_ratios import LinkRatios, link_ratios
from reserveflow.loss.registry import EstimateOptions, estimate_options
from reserveflow.loss.settings import LossSettings
from reserveflow.options import unknown
from reserveflow.periods import Calendar
from reserveflow.report.exhibits import Row
from reserveflow.review.figures import Figures, rows
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.declaration import Table
from reserveflow.tables.events import TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.loss import LOSS_ESTIMATES, LOSS_FACTORS, LOSS_LINK_RATIOS, LOSS_RESERVES
from reserveflow.triangles.triangle import Triangle

UNADJUSTED = ("chain_ladder", "mack", "bootstrap", "bornhuetter_ferguson", "benktander", "cape_cod")
PATTERN_KEYS = [key for key in DevelopmentOptions.model_fields if key not in EstimateOptions.model_fields]


@dataclass(frozen=True)
class Segment:
    figures: Figures
    name: str

    @property
    def folder(self) -> Folder | None:
        return self.figures.losses.get(self.name)

    @cached_property
    def settings(self) -> LossSettings:
        return self.figures.book.loss[self.name]

    @property
    def calendar(self) -> Calendar:
        return self.figures.book.calendar.of(self.name)

    def rows(self, table: Table, **wanted: Any) -> list[Row]:
        return rows(self.folder, table, **wanted)

    def history(self, table: Table) -> pd.DataFrame | None:
        """As the methods see it, so without the events."""
        if not (valuation := self.figures.valuation):
            return None
        if not (events := valuation.events):
            return valuation.history.get(table, self.name)
        cells = events.reserves.get(TRIANGLES_WITHOUT_EVENTS, self.name) if table == TRIANGLES else None
        return events.history.get(table, self.name) if cells is None else cells

    @cached_property
    def estimates(self) -> dict[str, EstimateOptions]:
        """Those that were tried, whether the book names them or they are the default set."""
        named = self.settings.estimates
        return {
            row["estimate"]: named.get(row["estimate"]) or _options(row["options"]) for row in self.rows(LOSS_ESTIMATES)
        }

    @cached_property
    def failures(self) -> dict[str, str]:
        return {row["estimate"]: row["message"] for row in self.rows(LOSS_ESTIMATES, status="not_fitted")}

    @cached_property
    def origins(self) -> list[date]:
        found = {row["origin"] for row in self.rows(LOSS_RESERVES)}
        return sorted(found or {origin for each in self.triangles.values() for origin in each.origins})

    def label(self, origin: date) -> str:
        """As `book.toml` names it."""
        return origin_name(origin, self.calendar.origin_months)

    @cached_property
    def triangles(self) -> dict[str, Triangle]:
        found = triangles_from(self.history(TRIANGLES), self.calendar)
        amounts = {measure: found[measure] for measure in get_args(Measure) if measure in found}
        return with_months(amounts, self.history(MONTHLY_MOVEMENTS))

    @property
    def shape(self) -> Triangle | None:
        """Any one triangle, for its origins."""
        return next(iter(self.triangles.values()), None)

    @cached_property
    def developed(self) -> dict[str, DevelopmentOptions]:
        """The estimates that rest on link ratios which the actuary can select."""
        return {
            name: options
            for name, options in self.estimates.items()
            if isinstance(options, DevelopmentOptions) and options.measure in self.triangles
        }

    def alike(self, estimate: str) -> list[str]:
        """The other estimates that develop the very same triangle, so that one pattern suits them all."""
        measure = self.developed[estimate].measure
        plain = [name for name, each in self.developed.items() if each.method in UNADJUSTED and each.measure == measure]
        return [name for name in plain if name != estimate] if estimate in plain else []

    def links(self, estimate: str) -> LinkRatios:
        """Of the triangle as the estimate developed it, capped or adjusted; as it stands, if it was not fitted."""
        if estimate not in self.developed:
            raise ReserveflowError(f"{self.name} has an {unknown('estimate', estimate, self.developed)}")
        options = self.developed[estimate]
        found = self.rows(LOSS_LINK_RATIOS, estimate=estimate)
        given = self.triangles[options.measure]
        return link_ratios(replace(self._between(found), by_month=given.by_month) if found else given, options)

    def factors(self, estimate: str) -> dict[int, Row]:
        return {row["age_months"]: row for row in self.rows(LOSS_FACTORS, estimate=estimate)}

    def _between(self, ratios: list[Row]) -> Triangle:
        ends = (("age_months", "from_value"), ("to_age_months", "to_value"))
        cells = {(row["origin"], row[age]): row[value] for row in ratios for age, value in ends}
        origins, ages = (tuple(sorted(set(each))) for each in zip(*cells, strict=True))
        values = np.array([[cells.get((origin, age), np.nan) for age in ages] for origin in origins])
        return Triangle(origins, ages, values, self.calendar.as_of, self.calendar.period)


def _options(dumped: str) -> EstimateOptions:
    return estimate_options(json.loads(dumped))
