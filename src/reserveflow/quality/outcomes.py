"""From the facts to each rule's outcome: whether it passed, and whether its failure stops the run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from reserveflow.findings import Finding
from reserveflow.options import unknown
from reserveflow.quality.materiality import ROUGH_RESERVE, how_to_waive, is_material
from reserveflow.quality.rules import READING, Rule, suite_rules
from reserveflow.quality.scan import Fact, Scan
from reserveflow.stakes import could_move
from reserveflow.wording import counted, listed

_COUNTED_IN_ROWS = ("rows", "share of rows")
# A chain ladder that moves by this many times the reserve has divided by next to nothing, and measures nothing.
_BEYOND_BELIEF = 100


def outcomes(scan: Scan) -> tuple[list[Finding], pd.DataFrame]:
    """The findings, errors first, and the table `rules_checked`."""
    findings, checked = [*_misspelt_waivers(scan)], []
    for table, rules in scan.rules.items():
        facts = {name: scan.facts[table, name] for name in rules if (table, name) in scan.facts}
        passed = _passed(scan, rules, facts)
        on_reading = suite_rules(table, READING)
        for name, rule in rules.items():
            severity, waiver = rule.severity, scan.settings.of_rule(table, name).waiver or ""
            outcome = "passed" if name in facts or name in on_reading else "skipped"
            if name in facts and not passed[name]:
                findings.append(finding := _failure(scan, rule, facts[name]))
                outcome, waiver = "waived" if finding.waiver else "failed", finding.waiver
                severity = severity if waiver else finding.severity
            elif name in facts and facts[name].count and severity == "error" and rule.unit in _COUNTED_IN_ROWS:
                # Rows that an error's tolerance lets through still change the numbers, so they are reported.
                findings.append(_warning(scan, rule, facts[name], "that is within the tolerance"))
            if name in facts or name not in on_reading or waiver:
                checked.append((table, name, rule.description, severity, outcome, waiver))
    findings.sort(key=lambda finding: finding.severity)
    return findings, pd.DataFrame(checked, columns=["table", "rule", "description", "severity", "outcome", "waiver"])


def _passed(scan: Scan, rules: Mapping[str, Rule], facts: Mapping[str, Fact]) -> dict[str, bool]:
    # No tolerance is negative, so a fact of zero needs no validator, which takes some milliseconds over each.
    whole_table = [rules[name] for name, fact in facts.items() if rules[name].is_fact and fact.value]
    figures = pd.DataFrame({rule.columns[0]: [float(facts[rule.name].value)] for rule in whole_table})
    results = scan.validator(whole_table, figures)
    return {
        name: results[name].success if name in results else fact.value <= rules[name].tolerance
        for name, fact in facts.items()
    }


def _failure(scan: Scan, rule: Rule, fact: Fact) -> Finding:
    """It stops the run if there is a segment in which it is neither waived nor immaterial."""
    change, as_of = scan.settings.of_rule(rule.table, rule.name), scan.extracts.calendar.as_of
    stakes = fact.stakes or {"": 0.0}
    stopping = [segment for segment in stakes if not scan.is_waived(rule.table, rule.name, segment)]
    if not stopping:
        return replace(_warning(scan, rule, fact), waiver=str(change.waiver))
    if rule.severity == "warning":
        return _warning(scan, rule, fact)
    if rule.if_material:
        stopping = [each for each in stopping if is_material(stakes[each], each, scan.rough.reserves, scan.settings)]
        if not stopping:
            where = " outside the waived segments" * any(scan.is_waived(rule.table, rule.name, s) for s in stakes)
            return _warning(scan, rule, fact, f"that is immaterial{where}")
    finding = _warning(scan, rule, fact, stops=True)
    message = finding.message
    if rule.if_material and len(stakes) > 1:
        message += f" It stops the run in {listed(each or 'the whole book' for each in stopping)}."
    if rule.if_material or change.waiver:
        message += f" {how_to_waive(rule.table, rule.name, change, stopping, as_of)}"
    return replace(finding, severity="error", message=message)


def _warning(scan: Scan, rule: Rule, fact: Fact, remark: str = "", *, stops: bool = False) -> Finding:
    # The claims and transactions of a book of loss runs have no files of their own, and no keys to mend them by.
    from_runs = not scan.files[rule.table] and "loss_runs" in scan.files
    files = scan.files["loss_runs" if from_runs else rule.table]
    remedy = (from_runs and rule.loss_run_remedy) or rule.remedy
    stake, effect = _effect(scan, fact, stops)
    extent = fact.extent or counted(fact.count, "row")
    size = "".join(f"; {clause}" for clause in (effect, remark) if clause)
    return Finding(
        "warning",
        rule.table,
        rule.name,
        f"{rule.problem.removesuffix('.')} ({extent}){size}. {remedy}",
        file=fact.file or (", ".join(files[:3]) + ", ..." * (len(files) > 3)),
        count=fact.count,
        example_rows="\n".join(fact.examples),
        segment=next(iter(fact.stakes)) if len(fact.stakes) == 1 else "",
        at_stake=stake,
    )


def _effect(scan: Scan, fact: Fact, stops: bool) -> tuple[float, str]:
    """How far the reserve would move, as a figure and in words.

    A warning gives no more than the reserve. A fault that `stops` the run may have left out most of it.
    """
    if not (stake := sum(fact.stakes.values())):
        return 0.0, ""
    reserves = scan.rough.reserves
    own = [each for each in reserves if each in fact.stakes or "" in fact.stakes]
    reserve = round(sum(abs(reserves[each]) for each in own), 2) or None
    if stops and reserve and reserve < stake < _BEYOND_BELIEF * reserve:
        reserve = None
    return min(stake, reserve or stake), could_move(stake, reserve, ROUGH_RESERVE)


def _misspelt_waivers(scan: Scan) -> Iterator[Finding]:
    """Such a waiver lets nothing through, so a warning is enough."""
    for table, changes in scan.settings.rules.items():
        for rule, change in changes.items():
            for segment in (each for each in change.segments if scan.segments and each not in scan.segments):
                message = (
                    f"[quality.rules.{table}.{rule}] waives nothing in an {unknown('segment', segment, scan.segments)}"
                )
                yield Finding("warning", "book", "unknown_waiver_segment", message, file="book.toml")
