"""Which of the choices under `[loss.origins]` and `[loss.ages]` governs each origin."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reserveflow.loss.origins import Mask, ages_named, matching, widest_first
from reserveflow.loss.settings import LossSettings, OriginChoice
from reserveflow.triangles.triangle import Triangle


@dataclass(frozen=True)
class Governing:
    """`part` is `origins` or `ages`. An origin that began after the choice was made `follows` the youngest of then."""

    part: str
    label: str
    choice: OriginChoice
    follows: bool = False


def named_by(label: str, choice: OriginChoice, shape: Triangle) -> Mask:
    """An amount is for an origin that had begun when it was typed, even under a label like "2024.."."""
    rows = matching(label, shape)
    if (choice.ultimate, choice.dcc_ultimate) != (None, None) and choice.set_at and rows.sum() > 1:
        return rows & [origin <= choice.set_at for origin in shape.origins]
    return rows


def governing(settings: LossSettings, shape: Triangle, *, dcc: bool = False) -> list[Governing | None]:
    """A narrower label goes before a wider one, and a choice by origin before one by age."""
    given = {label: each for label, each in settings.origins.items() if each.of_loss}
    if dcc:
        given = {label: each.dated_for("dcc_ultimate") for label, each in settings.origins.items() if each.of_dcc}
    rows = {label: named_by(label, given[label], shape) for label in widest_first(given, shape)}
    ages = {} if dcc else {label: ages_named(label) for label in settings.ages}

    def own(row: int, choices: Mapping[str, OriginChoice]) -> str | None:
        return next((label for label in reversed(rows) if label in choices and rows[label][row]), None)

    def followed(row: int, choices: Mapping[str, OriginChoice]) -> str | None:
        began = shape.origins[row]
        older = {k: each for k, each in choices.items() if each.ultimate is None and (each.set_at or began) < began}
        return (own(row - 1, older) or followed(row - 1, older)) if row and older else None

    def of(row: int) -> Governing | None:
        label, age = own(row, given), shape.current_ages[row]
        by_age = min((each for each in ages if age in ages[each]), key=lambda each: len(ages[each]), default=None)
        youngest = None if dcc or by_age else followed(row, given)
        # An open range that was there all along says no more of a new origin than it did of the youngest.
        if youngest and (not label or (label != youngest and _is_old_range(given[label], rows[label], row, shape))):
            return Governing("origins", youngest, given[youngest], follows=True)
        if label:
            return Governing("origins", label, given[label])
        return Governing("ages", by_age, OriginChoice(**dict(settings.ages[by_age]))) if by_age else None

    return [of(row) for row in range(len(shape.origins))]


def weighted_origins(settings: LossSettings, shape: Triangle, estimate: str, *, dcc: bool) -> Mask:
    """Where the book gives weight to an estimate that it names. With no weights, all that are named have some."""
    general = (settings.selected_dcc if dcc else settings.selected) or {estimate: 1}
    weights = [
        general if not each else {} if dcc else each.choice.selected or {}
        for each in governing(settings, shape, dcc=dcc)
    ]
    return np.array([each.get(estimate, 0) > 0 for each in weights])


def _is_old_range(choice: OriginChoice, rows: Mask, row: int, shape: Triangle) -> bool:
    return bool(rows[row - 1] and choice.set_at and choice.set_at < shape.origins[row])
