"""The outcome of one test of the data."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from reserveflow.loss.estimate import Columns

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class Diagnostic:
    """`measure` is what was tested. `workings` holds the figures behind it, by table."""

    test: str
    measure: str
    result: Literal["passed", "failed", "skipped"]
    message: str
    statistic: float = np.nan
    p_value: float = np.nan
    workings: dict[str, Columns] = field(default_factory=dict)
