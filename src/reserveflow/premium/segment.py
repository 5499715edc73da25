"""One segment's premium tables, as the inputs of the deficiency test and of the retrospective reserve."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note
from reserveflow.periods import Calendar
from reserveflow.premium.deficiency import Unexpired, recent_loss_ratio, unexpired_cover
from reserveflow.premium.on_level import Change, Levels
from reserveflow.premium.retro import retro_premium, retro_ratios
from reserveflow.premium.settings import PremiumSettings, RetroSettings


@dataclass(frozen=True, eq=False)
class PremiumData:
    segment: str
    calendar: Calendar
    settings: PremiumSettings
    changes: pd.DataFrame | None = None
    earning: pd.DataFrame | None = None
    retro_policies: pd.DataFrame | None = None
    retro_history: pd.DataFrame | None = None
    exposure: pd.DataFrame | None = None
    reserves: pd.DataFrame | None = None

    @cached_property
    def levels(self) -> Levels:
        rows = () if self.changes is None else self.changes[["date", "change", "applies_to"]].to_numpy()
        by_policy = self.calendar.origin_basis == "policy"
        term = self.calendar.basis.policy_months if by_policy else self.settings.term_months
        return Levels.of([Change(*row) for row in rows], term)

    def ultimates(self, estimate: str) -> pd.Series:
        if self.reserves is None:
            return pd.Series(dtype=float, name="ultimate").rename_axis("origin")
        return self.reserves[self.reserves["estimate"] == estimate].set_index("origin")["ultimate"]

    def unexpired(self, findings: list[Finding | Note]) -> list[Unexpired]:
        """The unexpired cover, if the book tests it."""
        if not (test := self.settings.deficiency):
            return []
        as_of = self.calendar.as_of
        months_ahead = self.levels.term / 3  # where policies are written evenly
        if as_of in self.settings.unearned:
            unearned = self.settings.unearned[as_of]
        elif self.earning is not None:
            unearned, ahead = self.earning[["unearned", "months_ahead"]].iloc[-1]
            months_ahead = ahead if pd.notna(ahead) else 0.0
        else:
            message = (
                f"Segment {self.segment} is left out of the deficiency test, for want of unearned premium. "
                f"Supply the premiums table, or unearned = {{ {as_of} = ... }} in the segment's [premium]."
            )
            findings.append(Finding("warning", "premiums", "no_unearned_premium", message, segment=self.segment))
            return []
        if not unearned:
            return [unexpired_cover(self.segment, 0.0, test.loss_ratio or 0.0, 0.0, test)]

        recent = self.ultimates("selected").sort_index().tail(test.years * 12 // self.calendar.origin_months)
        loss_ratio, dcc_ratio = test.loss_ratio, test.dcc_ratio
        if loss_ratio is None:
            premium = None if self.exposure is None else self.exposure.set_index("origin")["earned_premium"]
            history = recent.to_frame().assign(earned_premium=premium).astype(float).reset_index()
            loss_ratio = recent_loss_ratio(history, self.levels, self.settings, self.calendar, months_ahead)
            message = (
                f"The unexpired cover has a loss ratio of {loss_ratio:.1%}: that of the latest {len(history)} "
                "origins, at the rates of the unearned premium and trended to its average accident."
            )
            findings.append(Note("assumed", "premium", message, self.segment))
        if dcc_ratio is None:
            dcc = self.ultimates("selected_dcc").reindex(recent.index).sum()
            dcc_ratio = float(dcc / recent.sum()) if recent.sum() > 0 else 0.0
        return [unexpired_cover(self.segment, float(unearned), loss_ratio, dcc_ratio, test)]

    def retro(self, findings: list[Finding | Note]) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """The PDLD ratios and the reserve, if the segment has retrospectively rated policies."""
        if self.retro_policies is None:
            return None
        as_of = self.calendar.as_of
        policies = self.retro_policies[self.retro_policies["valuation_date"] == as_of]
        if policies.empty:
            message = f"Segment {self.segment} has no retrospective premium reserve: add its rows for {as_of}."
            findings.append(Finding("warning", "retro_policies", "no_retro_premium", message, segment=self.segment))
            return None
        ultimate = policies["ultimate_loss"].astype(float)
        if self.calendar.origin_basis == "policy":
            ultimate = ultimate.fillna(policies["origin"].map(self.ultimates("selected")).astype(float))
        if ultimate.isna().any():
            raise CannotFit(
                f"the policies of {policies['origin'][ultimate.isna()].iloc[0]} have no ultimate_loss; give it, "
                'or reserve them as a segment with origin_basis = "policy", whose selected ultimates are then used'
            )
        ratios = retro_ratios(self.settings.retro or RetroSettings(), self.retro_history)
        return ratios.assign(segment=self.segment), retro_premium(policies.assign(ultimate_loss=ultimate), ratios)
