"""The lines of `book.toml` that would waive a finding."""

from datetime import date

from reserveflow.findings import RESERVES, Finding
from reserveflow.ingest.tables import TABLES
from reserveflow.ingest.toml_text import toml_value
from reserveflow.quality.settings import QualitySettings


def waiver_to_paste(finding: Finding, settings: QualitySettings, as_of: date) -> str:
    """As narrow as the finding, and with the reason left to be given. Empty if it needs none, or can have none."""
    rule = settings.rules_of(finding.table).get(finding.rule) if finding.table in TABLES else None
    can_be_waived = finding.table == RESERVES or (rule and not rule.fixed)
    if finding.severity != "error" or not can_be_waived or finding.rule in settings.rules.get(finding.table, {}):
        return ""
    lines = [
        "# If this is right as it stands, add these lines to book.toml, with your reason.",
        f"[quality.rules.{finding.table}.{finding.rule}]",
        'waiver = ""',
        *[f"segments = {toml_value([finding.segment])}"] * bool(finding.segment),
        f"until = {as_of}",
    ]
    return "\n".join(lines)
