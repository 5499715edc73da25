"""Loss methods by name. A method is one function and one options model, in one file under `methods/`."""

from collections.abc import Callable
from dataclasses import replace
from functools import update_wrapper
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.experience import Experience, Measure
from reserveflow.options import Judgments, Registry
from reserveflow.triangles.triangle import Triangle


class EstimateOptions(Judgments):
    """What every `[loss.estimates.NAME]` has."""

    method: str
    measure: Measure = "paid"


Chosen = TypeVar("Chosen", bound=EstimateOptions)
Fit = Callable[[Experience, Chosen], Estimate]
# How the workbook finds a method's `loss_ratio`: it is the run's figure, the actuary's choice, or losses to date over
# used-up premium. In the last, planned loss ratios say how the origins differ, if they all have one.
LossRatioFormula = Literal["value", "chosen", "cape_cod", "cape_cod_on_plan"]


class Method(Generic[Chosen]):
    """A method as a notebook calls it: `mack(triangle)`, `cape_cod(experience, decay=0.75)`.

    It declares its workbook formula: that of the ultimate in the `formula` of its projections, and `loss_ratio` here.
    """

    def __init__(self, name: str, options: type[Chosen], fit: Fit[Chosen], loss_ratio: LossRatioFormula) -> None:
        update_wrapper(self, fit)
        self.name, self.options, self._fit, self.loss_ratio = name, options, fit, loss_ratio

    def __call__(self, data: Triangle | Experience, /, **options: Any) -> Estimate:
        chosen = self.options.model_validate({**options, "method": self.name})
        return self.fit(Experience({chosen.measure: data}) if isinstance(data, Triangle) else data, chosen)

    def fit(self, experience: Experience, options: Chosen) -> Estimate:
        """The estimate, with every figure finite, or `CannotFit`."""
        if options.measure == "dcc_incurred":
            experience.triangle("dcc_incurred")  # so that a refusal names it
            as_loss = self.fit(experience.of_dcc(), options.model_copy(update={"measure": "incurred"}))
            return replace(as_loss, measure="dcc_incurred")
        try:
            with np.errstate(all="ignore"):  # whatever this hides shows up below, as a figure that is not finite
                estimate = self._fit(experience, options)
        except np.linalg.LinAlgError as error:
            raise CannotFit(f"the data cannot determine the model's parameters ({error}); try a simpler one") from error
        return require_finite(estimate)


def require_finite(estimate: Estimate) -> Estimate:
    for figure in ("ultimate", "reserve", "payments", "std_error", "total_std_error", "one_year_std_error"):
        if (values := getattr(estimate, figure)) is not None and not np.isfinite(values).all():
            raise CannotFit(f"its {figure} is not a finite number; look for zero or negative values in the data")
    return estimate


METHODS: Registry[Method[Any]] = Registry("reserveflow.loss.methods")


def method(
    name: str, options: type[Chosen], loss_ratio: LossRatioFormula = "value"
) -> Callable[[Fit[Chosen]], Method[Chosen]]:
    def register(fit: Fit[Chosen]) -> Method[Chosen]:
        registered = Method(name, options, fit, loss_ratio)
        METHODS.add(name, registered)
        return registered

    return register


def estimate_options(given: Any) -> EstimateOptions:
    """A `[loss.estimates.NAME]` table as the options of its method."""
    if isinstance(given, EstimateOptions):
        return given
    if not isinstance(given, dict) or "method" not in given:
        raise ValueError(f"an estimate is a table with a `method`, one of: {', '.join(sorted(METHODS.all()))}")
    options: EstimateOptions = METHODS[given["method"]].options.model_validate(given)
    return options
