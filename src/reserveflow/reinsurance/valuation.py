"""What the net reserves start from: the gross valuation, and the recoveries that come off it first."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.settings import LossSettings
from reserveflow.options import BySegment
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.terms import Ints
from reserveflow.triangles.triangle import Floats, Triangle


@dataclass(frozen=True, eq=False)
class GrossValuation:
    """`experience` is by segment, for those with a loss reserve, and `recoveries` for those that expect any.

    `events` are the rows of `event_reserves`. `rest` and `rest_triangles` are without them.
    """

    gross: Gross
    experience: Mapping[str, Experience]
    loss: BySegment[LossSettings]
    recoveries: Mapping[str, Estimate]
    exposure: pd.DataFrame | None
    events: pd.DataFrame
    rest: Gross
    rest_triangles: Mapping[str, Mapping[str, Triangle]]

    @cached_property
    def recovery_payments(self) -> Floats:
        """As [loss, DCC] × cells × periods. They are all of loss."""
        payments = self.gross.spread(self.recoveries)
        return np.array([payments, np.zeros(payments.shape)])

    @cached_property
    def recoverable(self) -> Floats:
        return np.asarray(self.recovery_payments.sum(axis=2))

    def cells(self, segment: str) -> Ints:
        """The cell of each origin of a segment's triangles."""
        return np.asarray(self.gross.cells.get_indexer([(segment, each) for each in self.experience[segment].origins]))

    def has(self, measure: str) -> NDArray[np.bool_]:
        """By cell, whether its segment has a triangle of this measure."""
        found = {segment: measure in each.triangles for segment, each in self.experience.items()}
        return np.array([found[segment] for segment, _ in self.gross.cells])


@dataclass(frozen=True, eq=False)
class Ceded:
    """One treaty's figures, as [loss, DCC] × cells. `paid` and `incurred` have a last axis of `months`.

    `paid_by` is the share of the reserve that is paid by each future period's end, and `deviations` holds, by
    segment, how far [loss, DCC] × draws lie from the reserve.
    """

    name: str
    covered: NDArray[np.bool_]
    months: Ints
    paid: Floats
    incurred: Floats
    reserve: Floats
    paid_by: Floats
    deviations: Mapping[str, Floats]
    retroactive: bool = False

    @property
    def case(self) -> Floats:
        return np.asarray(self.incurred[..., -1] - self.paid[..., -1])

    @cached_property
    def payments(self) -> Floats:
        return np.asarray(self.reserve[..., None] * np.diff(self.paid_by, axis=2, prepend=0.0))
