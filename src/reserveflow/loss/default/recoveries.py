"""Amounts that are all negative are reserved as the same amounts would be if they were positive."""

from dataclasses import replace

import numpy as np

from reserveflow.loss.default.reserve import Default
from reserveflow.loss.estimate import Columns, Estimate, assumed
from reserveflow.loss.experience import Experience

AMOUNTS = ("paid", "incurred")
_SIGNED = {"latest", "projected", "after_horizon", "ultimate", "expected", "allowance", "from_others"}
_SIGNED |= {"restated", "from_value", "to_value", "actual", "fitted", "effect", "reserve"}


def is_all_recoveries(experience: Experience) -> bool:
    values = [np.nan_to_num(each.values) for name, each in experience.triangles.items() if name in AMOUNTS]
    return all((each <= 0).all() for each in values) and any(each.any() for each in values)


def as_payments(experience: Experience) -> Experience:
    positive = {name: each.with_values(-each.values) for name, each in experience.triangles.items() if name in AMOUNTS}
    return replace(experience, triangles={**experience.triangles, **positive}, expected_loss_ratio={}, claims=None)


def as_recoveries(default: Default) -> Default:
    parts = {name: _negative(each) for name, each in default.parts.items()}
    return replace(default, parts=parts, account=_negative_columns(default.account or {}))


def _negative(estimate: Estimate) -> Estimate:
    figures = {name: 0.0 - getattr(estimate, name) for name in ("latest", "ultimate", "reserve", "payments", "tail")}
    workings = {name: _negative_columns(columns) for name, columns in estimate.workings.items()}
    note = assumed("No amount is above zero, so they are developed as recoveries.")
    return replace(estimate, **figures, workings=workings).noting(note)


def _negative_columns(columns: Columns) -> Columns:
    return {name: 0.0 - np.asarray(values) if name in _SIGNED else values for name, values in columns.items()}
