"""Whether a known misstatement stops the run."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from reserveflow.findings import RESERVES, Finding
from reserveflow.quality.rules import result_rules
from reserveflow.quality.settings import QualitySettings, RuleSettings
from reserveflow.stakes import NEXT_TO_NOTHING, could_move
from reserveflow.wording import listed

ROUGH_RESERVE = "a chain ladder's reserve"


def reserve_of(segment: str, reserves: Mapping[str, float]) -> float:
    """The company's reserve stands in for that of a segment that has none, and of a finding that names none."""
    return abs(reserves.get(segment) or sum(reserves.values()))


def is_material(stake: float, segment: str, reserves: Mapping[str, float], settings: QualitySettings) -> bool:
    """A stake of 0 could not be sized, and is material."""
    # The floor lets a stake of a cent pass where there is no reserve to set it beside.
    return not 0 < stake < settings.materiality * max(reserve_of(segment, reserves), 100)


def how_to_waive(table: str, rule: str, change: RuleSettings, segments: Sequence[str], as_of: date) -> str:
    """For a finding that stops the run in these segments; or why the book's waiver does not cover it."""
    if change.until and change.until < as_of:
        return f"Its waiver ended on {change.until}."
    if change.segments:
        others = listed(segments) if all(segments) else "a finding on the whole book"
        return f"Its waiver covers {listed(change.segments)}, but not {others}."
    return f"If this is right, give the reason as waiver under [quality.rules.{table}.{rule}]."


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
        change, segment = settings.of_rule(RESERVES, finding.rule), finding.segment
        if change.waives(segment, as_of):
            return replace(finding, waiver=str(change.waiver))
        if not is_material(finding.at_stake and stakes[finding.rule, segment], segment, reserves, settings):
            return finding
        remedy = how_to_waive(RESERVES, finding.rule, change, [segment], as_of)
        return replace(finding, severity="error", message=f"{finding.message} {remedy}")

    # A stage may warn of a fault that a later one sizes against the reserve. Only the later finding is kept.
    sized = [finding for finding in findings if finding.table == RESERVES]
    return [
        weigh(finding) if finding.table == RESERVES else _bounded(finding, reserves)
        for finding in findings
        if finding.table == RESERVES or not any(_restates(each, finding) for each in sized)
    ]


def _restates(sized: Finding, earlier: Finding) -> bool:
    is_same = sized.rule == earlier.rule and earlier.segment in ("", sized.segment)
    return is_same and earlier.severity == "warning" and sized.message.startswith(earlier.message.partition(". ")[0])


def _bounded(finding: Finding, reserves: Mapping[str, float]) -> Finding:
    """A fault in the extracts was sized before any reserve was selected, and the selected one may be the smaller."""
    if not reserves or (finding.segment and finding.segment not in reserves):
        return finding
    reserve = abs(reserves[finding.segment]) if finding.segment else sum(map(abs, reserves.values()))
    if max(finding.at_stake, float(f"{finding.at_stake:.2g}")) <= max(reserve, NEXT_TO_NOTHING):
        return finding
    rough = f"{ROUGH_RESERVE} could move by [^;]*?(?=[;.] )"
    message = re.sub(rough, could_move(finding.at_stake, reserve), finding.message)
    return replace(finding, message=message, at_stake=min(finding.at_stake, reserve))
