"""The work-measurement reserve (Spalla 2001, section 4, after Rahardjo 1996).

    reserve = sum of open_claims * monthly_standard * trend, over every future month

It assumes that the cost of a month depends only on the claim's segment and age, that claims will close as they have
lately, and that a claim reported late costs what any other does. It does not depend on the loss reserve.
"""

from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from reserveflow.findings import misstatement
from reserveflow.standards.bands import months_at
from reserveflow.ulae.count_options import CountOptions
from reserveflow.ulae.estimate import UlaeEstimate
from reserveflow.ulae.experience import MissingData, UlaeData
from reserveflow.ulae.inflation import check_inflation
from reserveflow.ulae.monthly.claim_months import run_off_monthly
from reserveflow.ulae.registry import method
from reserveflow.ulae.workload import priced
from reserveflow.ulae.yearly.claim_months import run_off_yearly

YEARLY_KEYS = ("open_counts", "average", "picks", "first_year_cost", "ibnr_cost", "ibnr_cost_latest")


class StandardCostOptions(CountOptions):
    grain: Literal["month", "year"] | None = None
    first_year_cost: float | None = Field(default=None, gt=0)
    ibnr_cost: float | None = Field(default=None, gt=0)
    ibnr_cost_latest: int | None = Field(default=None, ge=1)

    @property
    def yearly_keys(self) -> str:
        return ", ".join(key for key in YEARLY_KEYS if getattr(self, key))

    @model_validator(mode="after")
    def _keys_suit_the_grain(self) -> Self:
        if self.grain == "month" and self.yearly_keys:
            raise ValueError(f'{self.yearly_keys}: only for grain = "year"')
        if self.ibnr_cost and self.ibnr_cost_latest:
            raise ValueError("give ibnr_cost or ibnr_cost_latest, not both")
        return self


@method(StandardCostOptions)
def standard_cost(data: UlaeData, options: StandardCostOptions) -> UlaeEstimate:
    """Cost standards times future claim-months: monthly from `claims`, or else on the paper's yearly grid."""
    if data.standards is None:
        raise MissingData(
            "it needs cost standards, from a work study, from [study] selected, or from claims and expenses"
        )
    if options.grain == "month" or (options.grain is None and data.claims is not None):
        workload = run_off_monthly(data, data.standards, options)
        if options.yearly_keys:
            message = f'The monthly run-off does not use {options.yearly_keys}. Remove that, or set grain = "year".'
            workload = replace(workload, remarks=(*workload.remarks, misstatement("ulae_unused_options", message)))
    else:
        workload = run_off_yearly(
            data, data.standards, options, options.first_year_cost, options.ibnr_cost, options.ibnr_cost_latest
        )
    months_since_costed = data.calendar.month + 1 - months_at(data.standards.cost_date)
    return check_inflation(priced(workload, data, data.standards), data.inflation, months_since_costed / 12)
