"""What every finding of a run must be like for an actuary to read it."""

import json
import re
from collections import Counter
from functools import cache

from reserveflow.book.settings import Settings
from reserveflow.ingest.tables import TABLES
from reserveflow.loss.registry import METHODS
from reserveflow.quality.rules import all_rules
from reserveflow.ulae.registry import METHODS as ULAE_METHODS

MOST_SENTENCES, MOST_WORDS = 3, 65
IDENTIFIER = re.compile(r"\b[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b")
# An error ends by saying how to waive it, or what a waiver would do.
_ON_WAIVING = re.compile(r" (?:If this is right, give the reason|If this is waived|Its waiver|It stops the run in).*")


@cache
def typable():
    """The keys and values that book.toml knows, and the input tables with their columns and values."""
    methods = [*METHODS.all().items(), *ULAE_METHODS.all().items()]
    models = [Settings, *(method.options for _, method in methods)]
    schemas = json.dumps([model.model_json_schema() for model in models])
    columns = [column.name for table in TABLES.values() for column in table.readable]
    rules = [rule for table in TABLES for rule in all_rules(table).values()]
    values = [each for rule in rules for each in rule.kwargs.get("value_set", ())]
    return {*re.findall(r'"(\w+)"', schemas), *TABLES, *columns, *values, *dict(methods)}


def faults_of_text(message, typed=()):
    message = _ON_WAIVING.sub("", message)
    faults = [f"internal name {name}" for name in sorted({*IDENTIFIER.findall(message)} - typable() - {*typed})]
    if len(re.findall(r"[.?](?: |$)", message)) > MOST_SENTENCES or len(message.split()) > MOST_WORDS:
        faults.append("too long")
    return faults


def faults_of(tables):
    """Each as the fault and the message. `tables` are a run's."""
    findings, estimates = tables.rows("findings"), tables.rows("loss_estimates")
    typed = {row["estimate"] for row in estimates if row["named"]} | {row["segment"] for row in findings}
    own = {row["estimate"] for row in estimates} - typed
    reserves = Counter()
    for row in tables.rows("totals"):
        if row["estimate"] == "selected":
            reserves[row["segment"]] += row["reserve"]
    faults, seen = [], set()
    for row in findings:
        message = row["message"]
        found = faults_of_text(message, typed)
        found += [f"names {name}" for name in own if name != "default" and re.search(rf"\b{name}\b", message)]
        reserve = abs(reserves[row["segment"]]) if row["segment"] else sum(map(abs, reserves.values()))
        stated = [float(each.replace(",", "")) for each in re.findall(r"could move by about ([\d,.]*\d)", message)]
        is_warning = row["severity"] == "warning" and not (row["waiver"] and row["table"] == "reserves")
        if reserves and is_warning and max([row["at_stake"], *stated]) > max(reserve, 0.01):
            found.append("stake above the reserve")
        if any(int(share) > 100 for share in re.findall(r"(\d+)% of the", message)):
            found.append("share above the whole")
        # Two findings are one if they differ only in the estimate, the measure or a statistic.
        gist = re.sub(r"^Estimates? [^:]*: |\b(?:paid|incurred)\b|[\d.]+%|\([ZT] is [^)]*\)| This .*", "", message)
        if (key := (row["segment"], row["file"], row["rule"], gist)) in seen:
            found.append("repeat")
        seen.add(key)
        faults += [f"{fault}: {message}" for fault in found]
    return faults
