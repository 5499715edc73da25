"""A segment's default reserve, as it is passed to the estimates, ranges and checks that use it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from reserveflow.loss.claims.model import Fitted
from reserveflow.loss.claims.steps import Levels
from reserveflow.loss.default.calibration import WITHOUT_COUNTS, Calibration
from reserveflow.loss.default.patterns import Evidence
from reserveflow.loss.estimate import Columns, Estimate
from reserveflow.loss.experience import Experience
from reserveflow.loss.selection.weights import weighted
from reserveflow.triangles.triangle import Floats


@dataclass(frozen=True, eq=False)
class Default:
    """The `parts` by name, and their `weights` by origin. `lacking` says in words what the data does not give.

    `account` has the rows of `loss_changes`, and `doubt` the standard error of the allowances, by origin and in total.
    """

    experience: Experience
    allowances: bool
    parts: Mapping[str, Estimate]
    weights: Mapping[str, Floats]
    patterns: Mapping[str, Evidence]
    lacking: list[str]
    calibration: Calibration = WITHOUT_COUNTS
    account: Columns | None = None
    doubt: Floats | None = None
    levels: Levels | None = None  # of case reserves and prices in earlier years
    claims: Fitted | None = None

    @cached_property
    def estimate(self) -> Estimate:
        """The whole reserve, without its range."""
        return weighted("paid" if "paid" in self.experience.triangles else "incurred", self.parts, self.weights)
