"""The options of the methods that project claim counts."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from reserveflow.ulae.registry import MethodOptions

Tail = Literal["none", "closure", "mortality"]


class CountOptions(MethodOptions):
    open_counts: Literal["ratio_to_ultimate", "link_ratio", "closure_rate"] | None = None
    average: Literal["volume", "simple"] | None = None
    latest: int | None = Field(default=None, ge=1)
    picks: dict[int, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    # A loss estimate says that it has no tail with `tail = 1`, so that is understood here too.
    tail: Annotated[Tail, BeforeValidator(lambda given: "none" if str(given) in ("1", "1.0") else given)] = "closure"
    tail_closure_rate: float | None = Field(default=None, gt=0, le=1)
    claimant_age: float | None = Field(default=None, ge=0, le=120)
    earlier_origins: bool | None = None

    @model_validator(mode="after")
    def _tail_keys_agree(self) -> Self:
        if self.tail_closure_rate is not None and self.tail != "closure":
            raise ValueError(f'tail_closure_rate needs tail = "closure", not "{self.tail}"')
        if self.claimant_age is not None and self.tail != "mortality":
            raise ValueError('claimant_age needs tail = "mortality"')
        return self
