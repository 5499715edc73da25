"""One segment's premium tables, as the inputs of the deficiency test and of the retrospective reserve."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, misstatement
from reserveflow.periods import Calendar
from reserveflow.premium.deficiency import Unexpired, recent_loss_ratio, unexpired_cover
from reserveflow.premium.on_level import Change, Levels
from reserveflow.premium.retro import retro_premium, retro_ratios
from reserveflow.premium.settings import PremiumSettings, RetroSettings
from reserveflow.premium.slips import deficiency_faults, retro_faults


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

    @cached_property
    def earned(self) -> pd.Series:
        """Premium by origin."""
        if self.exposure is None:
            return pd.Series(dtype=float)
        return self.exposure.set_index("origin")["earned_premium"].astype(float).sort_index()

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
        elif self._in_run_off():
            message = "The segment no longer earns premium, so it has no unexpired cover to test for a deficiency."
            findings.append(Note("assumed", "premium", message, self.segment))
            return []
        else:
            message = (
                f"Segment {self.segment} is left out of the deficiency test, for want of unearned premium. "
                f"Supply the premiums table, or unearned = {{ {as_of} = ... }} in the segment's [premium]."
            )
            findings.append(misstatement("no_unearned_premium", message, segment=self.segment))
            return []
        if not unearned:
            return [unexpired_cover(self.segment, 0.0, test.loss_ratio or 0.0, 0.0, test)]

        recent = self.ultimates("selected").sort_index().tail(test.years * 12 // self.calendar.origin_months)
        loss_ratio, dcc_ratio = test.loss_ratio, test.dcc_ratio
        history = recent.to_frame().assign(earned_premium=self.earned).astype(float).reset_index()
        losses, premium = history.dropna()[["ultimate", "earned_premium"]].sum()
        yearly = self.earned.tail(24 // self.calendar.origin_months).max() * 12 / self.calendar.origin_months
        typed = self.settings.unearned.get(as_of, 0.0)
        findings += self._slips(deficiency_faults(test, typed, yearly, losses / premium if premium > 0 else np.nan))
        if loss_ratio is None:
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

    def retro(self, findings: list[Finding | Note], *, expected: bool) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """The PDLD ratios and the reserve, if the segment has retrospectively rated policies.

        They are `expected` if the book has a plan that no other segment can be meant by.
        """
        as_of, rows = self.calendar.as_of, self.retro_policies
        if rows is None and not (expected and self.settings.retro):
            return None
        if rows is None or (policies := rows[rows["valuation_date"] == as_of]).empty:
            message = (
                f"Segment {self.segment} has no retrospective premium reserve, because retro_policies has no rows for "
                f"it at {as_of}. Add them, or remove its plan and its older rows."
            )
            findings.append(misstatement("no_retro_premium", message, segment=self.segment))
            return None
        findings += self._slips(retro_faults(self.settings.retro or RetroSettings()))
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

    def _in_run_off(self) -> bool:
        """Whether the latest origin has neither premium nor losses."""
        latest = self.calendar.origin_of(self.calendar.as_of)
        return not (self.earned.get(latest, 0) > 0 or self.ultimates("selected").get(latest, 0) > 0)

    def _slips(self, faults: Iterable[str]) -> list[Finding]:
        where = f"In the [premium] of {self.segment}"
        return [misstatement("premium_settings", f"{where}, {fault}.", segment=self.segment) for fault in faults]
