"""Whether a known misstatement stops the run."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from reserveflow.findings import RESERVES, Finding
from reserveflow.quality.rules import result_rules
from reserveflow.quality.settings import QualitySettings, RuleSettings


def weighed(
    findings: Sequence[Finding], reserves: Mapping[str, float], settings: QualitySettings, as_of: date
) -> list[Finding]:
    """Each misstatement becomes an error unless it is waived or immaterial. `reserves` are by segment.

    What one rule finds in one segment is added up, so that many small omissions count as one large one.
    """
    stakes: dict[tuple[str, str], float] = defaultdict(float)
    for finding in findings:
        if finding.table == RESERVES:
            stakes[finding.rule, finding.segment] += finding.at_stake
    if undeclared := {rule for rule, _ in stakes} - set(result_rules()):
        raise KeyError(f"expectations/reserves/ declares no rule {', '.join(sorted(undeclared))}")

    def weigh(finding: Finding) -> Finding:
        change = settings.rules.get(RESERVES, {}).get(finding.rule, RuleSettings())
        if change.waives(finding.segment, as_of):
            return replace(finding, waiver=str(change.waiver))
        # A segment that has no reserve at all is set beside the company's.
        reserve = reserves.get(finding.segment) or sum(reserves.values())
        if finding.at_stake and stakes[finding.rule, finding.segment] < settings.materiality * abs(reserve):
            return finding
        if change.until and change.until < as_of:
            remedy = f"Its waiver ended on {change.until}."
        else:
            remedy = f"If this is right, give the reason as waiver under [quality.rules.{RESERVES}.{finding.rule}]."
        return replace(finding, severity="error", message=f"{finding.message} {remedy}")

    return [weigh(finding) if finding.table == RESERVES else finding for finding in findings]
