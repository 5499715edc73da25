"""Two of the standards in Walters, "Risk Classification Standards" (1981). The test is not his."""

from collections import Counter
from typing import Literal, Self

import pandas as pd
from pydantic import Field, model_validator
from scipy.special import chdtrc

from reserveflow.analyses.figures import Rows, count, factor, number, precise
from reserveflow.analyses.keys import Amount, CloseOptions, Positive
from reserveflow.analyses.known.claims_to_date import claim_counts, large_claim_counts
from reserveflow.analyses.known.close import CLAIMS
from reserveflow.analyses.registry import analysis
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.errors import CannotFit
from reserveflow.options import unknown

COLUMNS = ["class", "subset", "exposure", "claims"]
LARGE = 0.25  # the share of a class's claims that count as large


class ClassTestOptions(CloseOptions):
    """`exposures` and `claims` are by class, then by subset. The run's classes are segments, divided `by` a column."""

    by: Literal["state", "market", "office"] = "state"
    exposures: dict[str, dict[str, Positive]] | None = Field(default=None, min_length=1)
    claims: dict[str, dict[str, Amount]] | None = None
    significance: float = Field(default=0.05, gt=0, lt=0.5)
    risks: tuple[str, ...] = ()
    members: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.claims is not None and self.exposures is None:
            raise ValueError("claims needs exposures, for the same classes and subsets")
        if self.risks and not self.members:
            raise ValueError("risks needs members: the risks of each class")
        return self


@analysis(ClassTestOptions)
def class_test(options: ClassTestOptions, sheet: Worksheet) -> None:
    """Is each class homogeneous?

    Walters (1981) asks that every risk be in exactly one class, and that no subset of a class differ in expected loss.
    A chi-square test compares each subset's claims with those expected at its class's frequency.
    """
    if options.members:
        _check_membership(options, sheet)
        if not (options.exposures or sheet.close.rows(CLAIMS) is not None):
            return
    if options.exposures:
        claims = sheet.take(
            "claims", options.claims, lambda close: claim_counts(close, options.by, options.exposures or {})
        )
        cells, spread = _frequency_cells(options.exposures, claims), 0
    else:
        found = sheet.take("claims", None, lambda close: large_claim_counts(close, options.by, LARGE))
        rows = [(name, subset, *counts) for name, subsets in found.items() for subset, counts in subsets.items()]
        cells, spread = pd.DataFrame(rows, columns=COLUMNS), 1

    totals = cells.groupby("class", sort=False)[["claims", "exposure"]].transform("sum")
    frequency = totals["claims"] / totals["exposure"]
    cells["expected"] = cells["exposure"] * frequency
    # Counts are Poisson; a share of a known number of claims is binomial.
    cells["term"] = (cells["claims"] - cells["expected"]) ** 2 / (cells["expected"] * (1 - spread * frequency))
    classes = cells.groupby("class", sort=False).agg(statistic=("term", "sum"), subsets=("term", "count"))
    classes = classes[classes["subsets"] > 1]
    if classes.empty:
        raise CannotFit("no class has claims and two or more subsets; give those, or divide `by` another column")
    p_values = chdtrc(classes["subsets"] - 1, classes["statistic"])
    differing = ", ".join(classes.index[p_values < options.significance])
    sheet.say(
        f"Subsets differ by more than chance in: {differing}." if differing else "No class's subsets clearly differ."
    )
    if not options.exposures:
        sheet.say(
            "With no `exposures`, it compares sizes and not frequency: the exposure is a subset's claims, and what is "
            "counted is those among the largest quarter of their class."
        )
    if (thin := int((cells["expected"] < 5).sum())) > 0:
        sheet.say(f"{thin} of {len(cells)} subsets expect fewer than five claims, which makes the test a rough one.")
    sheet.table(
        "The test of each class",
        Rows("Class", list(classes.index)),
        subsets=count(classes["subsets"]),
        chi_square=number(classes["statistic"]),
        p_value=precise(p_values),
    )
    sheet.table(
        "The subsets",
        Rows("Subset", list(cells["class"] + " / " + cells["subset"])),
        exposure=count(cells["exposure"]),
        claims=count(cells["claims"]),
        expected=number(cells["expected"]),
        relativity=factor(cells["claims"] / cells["expected"], cells["expected"] ** -0.5, gaps=True),
    )
    sheet.chart("Each subset against its class", "Actual ÷ expected", relativity="points")


def _check_membership(options: ClassTestOptions, sheet: Worksheet) -> None:
    classes = Counter(risk for risks in options.members.values() for risk in dict.fromkeys(risks))
    faults = {
        "no_class": [risk for risk in options.risks if risk not in classes],
        "several_classes": [risk for risk, found in classes.items() if found > 1],
    }
    sheet.tiles(**{f"risks_in_{fault}": count(len(risks)) for fault, risks in faults.items()})
    for fault, risks in faults.items():
        if risks:
            sheet.say(f"In {fault.replace('_', ' ')}: {', '.join(risks)}.")


Cells = dict[str, dict[str, float]]


def _frequency_cells(exposures: Cells, claims: Cells) -> pd.DataFrame:
    for name, subsets in claims.items():
        for subset in subsets:
            if subset not in exposures.get(name, {}):
                raise CannotFit(f"{name} / {subset} has claims and no exposure; add it to `exposures`")
    if strangers := [name for name in exposures if name not in claims]:
        raise CannotFit(f"`exposures` has a class with no claims: {unknown('class', strangers[0], claims)}")
    rows = [
        (c, s, exposure, claims[c].get(s, 0.0)) for c, subsets in exposures.items() for s, exposure in subsets.items()
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
