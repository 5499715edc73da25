"""The claims open through a step of the grid, from the counts at its two ends.

The paper takes their plain average, which overstates a line that closes within months. Such a line's claims are
instead taken to close at a steady rate through the step.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import Remark, warning
from reserveflow.ulae.yearly.grid import CountGrid

# A year has the paper's plain average. A quarter's is that of its three monthly starts, as a claim costs the whole of
# the month in which it closes; over a year, the curve of the run-off more than makes up for that half month.
WEIGHT_AT_START = {12: 1 / 2, 3: 2 / 3}
# The curve comes in between these two overstatements, so that no small change in the data makes a reserve jump.
CURVE_FROM, CURVE_WHOLLY = 0.1, 0.2
LEAST_KEPT = 0.001


@dataclass(frozen=True)
class Averaging:
    """`excess` is the plain average's overstatement.

    A count that falls to nothing shows no rate, so it takes `last_kept`, the share that the step before it kept open.
    """

    step: int
    last_kept: float
    excess: float

    @classmethod
    def of(cls, grid: CountGrid) -> Self:
        shares = np.exp(np.r_[0, grid.pattern.log_open])
        kept = (shares[1:] / shares[:-1])[shares[1:] > LEAST_KEPT**3]
        last_kept = float(kept[-1]) if len(kept) else LEAST_KEPT
        before, kept = grid.open[:, :-1] * grid.handled, _kept(grid.open, last_kept)
        plain, on_curve = float((before * (1 + kept) / 2).sum()), float((before * (kept - 1) / np.log(kept)).sum())
        return cls(grid.step, last_kept, plain / on_curve - 1 if on_curve else 0.0)

    @property
    def curved(self) -> float:
        return float(np.interp(self.excess, [CURVE_FROM, CURVE_WHOLLY], [0, 1]))

    def weight_at_start(self, open_at_ends: Floats) -> Floats:
        """The weight of each step's opening count. On the curve, the average is that of the monthly starts."""
        kept, plain = _kept(open_at_ends, self.last_kept), WEIGHT_AT_START[self.step]
        steady = 1 / (self.step * (1 - kept ** (1 / self.step))) - kept / (1 - kept)
        return np.asarray((1 - self.curved) * plain + self.curved * np.minimum(steady, plain))

    def remark(self) -> Remark:
        return warning(
            "ulae_grid_too_coarse",
            f"Claims close so fast that counts {self.step} months apart say little about the months between, so "
            'they are taken to fall along a curve. For a closer figure, supply `claims` and use grain = "month".',
        )


def _kept(open_at_ends: Floats, last_kept: float) -> Floats:
    before, after = open_at_ends[..., :-1], open_at_ends[..., 1:]
    kept = np.divide(after, before, out=np.zeros(after.shape), where=before > 0)
    return np.where(kept > LEAST_KEPT**2, kept, last_kept).clip(LEAST_KEPT, 1 - LEAST_KEPT)
