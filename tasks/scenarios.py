"""The stages that set each scenario beside the run's own reserves."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.booking.scenarios import CLOSING_SPEED, compared, moved, reserves_of, usual_changes
from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, remarks
from reserveflow.runs.folder import Folder, reader, write_tables
from reserveflow.tables.booking import SCENARIOS
from reserveflow.tables.data import FINDINGS
from reserveflow.tables.ulae import ULAE_CLOSURE_RATES

TITLE = "Scenarios"
SPEEDS = {"slower": 1 - CLOSING_SPEED, "faster": 1 + CLOSING_SPEED}


@stage(TITLE)
def closing_rates(out: Path, ulae: Sequence[Folder], speed: float) -> None:
    """Today's rates, with claims closing `speed` times as fast."""
    rates = reader(ulae)(ULAE_CLOSURE_RATES)
    scaled = 1 - (1 - rates["rate"]) ** speed
    write_tables(
        out, {ULAE_CLOSURE_RATES: rates.assign(rate=scaled.where(rates["kind"].str.endswith("closure"), rates["rate"]))}
    )


@stage(TITLE)
def compare_scenarios(
    out: Path,
    own: Sequence[Folder],
    named: Mapping[str, Sequence[Folder]],
    usual: Mapping[str, Sequence[Folder]] | None,
    as_of: date,
) -> None:
    """`usual` has the ULAE reserves at each of `SPEEDS`, or is None if the usual scenarios are not wanted."""
    base, parts, findings = reserves_of(reader(own)), [], []
    for name, folders in named.items():
        read = reader(folders)
        changed, errors = reserves_of(read), read(FINDINGS).query("severity == 'error'")["message"].tolist()
        if errors or not base.index.isin(changed.index).all():
            cause = errors[0] if errors else "It leaves a segment without one of its reserves."
            findings.append(Finding("warning", "scenarios", "scenario_failed", f"{name} is left out. {cause}"))
            continue
        parts.append(rows := compared(name, name, base, changed))
        if not (rows[["change", "net_change"]].abs() >= 0.005).any(axis=None):
            message = f"{name} changes no reserve. Check its names, and that the selected estimates use its keys."
            findings.append(Finding("warning", "scenarios", "scenario_changes_nothing", message))
    if usual is not None:
        changes = list(usual_changes(reader(own), as_of))
        for side, folders in usual.items():
            change = (reserves_of(reader(folders))["gross"] - base["gross"]).dropna()
            changes.append((f"Claims close {CLOSING_SPEED:.0%} {side}", f"Closing speed, {CLOSING_SPEED:.0%}", change))
        parts += [compared(name, topic, base, moved(base, change)) for name, topic, change in changes]
    write_tables(out, remarks(findings) | ({SCENARIOS: pd.concat(parts)} if parts else {}))
