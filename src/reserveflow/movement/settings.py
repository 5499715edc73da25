"""`[statement]`: figures from the financial statements, for Salzmann's yardsticks."""

from typing import Self

from pydantic import Field, model_validator

from reserveflow.options import Day, Options


class VolatilePremium(Options):
    """Premium earned in the lines for which Exhibit S holds more surplus."""

    allied: float = 0
    farmowners: float = 0
    homeowners: float = 0
    reinsurance: float = 0


class SurplusFigures(Options):
    """Exhibit S. Amounts cover loss and loss expense, and flows are those of the last twelve months."""

    unpaid: float
    paid: float
    earned_premium: float = Field(gt=0)
    surplus: float
    excess_reserves: float = 0
    surplus_aid: float = 0
    volatile_premium: VolatilePremium = Field(default_factory=VolatilePremium)
    prior_expense_unpaid: float | None = None
    restated_prior_unpaid: float | None = None

    @model_validator(mode="after")
    def _one_prior(self) -> Self:
        if (self.prior_expense_unpaid is None) == (self.restated_prior_unpaid is None):
            raise ValueError(
                "give either prior_expense_unpaid (the loss expense reserve of a year ago; the run restates the "
                "loss reserve) or restated_prior_unpaid (both together, as you would set them now)"
            )
        return self


class LiquidityFigures(Options):
    """Exhibit L."""

    unearned_premium: float = Field(ge=0)
    other_liabilities: float = Field(ge=0)
    bonds_maturing: float
    cash: float
    one_year_yield: float = Field(gt=-1, lt=1)
    stocks: float = 0
    other_maturing: float = 0
    premiums_due: float = 0
    funds_held: float = 0
    other_assets: float = 0


class StatementSettings(Options):
    as_of: Day | None = None
    booked_loss_reserves: dict[Day, float] = Field(default_factory=dict)
    surplus: SurplusFigures | None = None
    liquidity: LiquidityFigures | None = None

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if (self.surplus or self.liquidity) and not self.as_of:
            raise ValueError("add as_of, the date of these figures, so that they are not used with later reserves")
        return self
