"""Facts that go for many tables: repeated keys, totals posing as rows, and segment names."""

import re
from collections import defaultdict

from reserveflow.ingest import limits
from reserveflow.ingest.faults import shown
from reserveflow.ingest.tables import TABLES
from reserveflow.quality.scan import PLACE, Scan

_REPEAT_RULES = ("duplicate_cell", "duplicate_row")
_COSTS = {"overhead": "annual_cost", "positions": "salary"}
_TOTAL = r"(?i)(^|\s+)((grand|sub)[- ]?)?totals?:?$"


def table_facts(scan: Scan) -> None:
    for name, rules in scan.rules.items():
        table = TABLES[name]
        key = table.key or tuple(table.names)
        rule = next((rule for rule in _REPEAT_RULES if rule in rules), None)
        if rule and scan.can_read(name, *(column for column in key if table[column].required)):
            columns = ", ".join(f'"{column}"' for column in key)
            given = ", ".join(f'"{column}"' for column in key if scan.extracts.has(name, column))
            first = "first(source_line) over copies as first_on_line"
            first += ", first(source_file) over copies as of_file" * (len(scan.files[name]) > 1)
            sql = f"""select {PLACE}, {given}, {first}
                from {scan.in_scope(name)} where not unreadable
                window copies as (partition by {columns} order by source_row) qualify row_number() over copies > 1"""
            scan.rows(name, rule, sql)
            if "every_row_twice" in rules:
                copies, every = scan.facts[name, rule].count, scan.one(f"select count(*) from {scan.in_scope(name)}")
                scan.rows(name, "every_row_twice", sql, count=copies * (copies > 2 and 2 * copies >= every))
            if not table.key and len(scan.files[name]) > 1:
                across = f"from ({sql}) where of_file != source_file"
                count = scan.one(f"select count(*) from ({across})")
                scan.rows(name, "overlapping_files", across, count=count * (count > 1))
        if "total_among_rows" in rules and scan.can_read(name):
            _totals_among_rows(scan, name)
    _segment_names(scan)


def _totals_among_rows(scan: Scan, name: str) -> None:
    """A segment or office called "Total" beside others counts everything twice."""
    labels = [f'"{column.name}"' for column in TABLES[name].columns if column.kind == "name"]
    # "Auto Total" is one only beside "Auto": "Permanent Total" is a kind of injury.
    tests = [
        f"""(regexp_matches({label}, $1) and (select count(distinct {label}) from given_{name}) > 1
            and regexp_replace({label}, $1, '') in (select {label} from given_{name} union select ''))"""
        for label in labels
    ]
    if (cost := _COSTS.get(name)) and scan.can_read(name, cost):  # or under any name, the sum of the other rows
        whole = f"select sum({cost}) from given_{name} having count(distinct {cost}) > 3"
        tests.append(f"({cost} > 1000 and abs(2 * {cost} - ({whole})) < 3)")
    sql = f"select {PLACE}, {', '.join(labels)} from given_{name} where {' or '.join(tests)}"
    scan.rows(name, "total_among_rows", sql, [_TOTAL])


def _segment_names(scan: Scan) -> None:
    tables = [name for name in scan.rules if "segment" in TABLES[name].names and scan.can_read(name, "segment")]
    first_seen: dict[str, dict[str, str]] = defaultdict(dict)
    reserved: set[str] = set()
    for name in tables:
        found = scan.all(
            f"select segment, arg_min(source_file, source_row), arg_min(source_line, source_row) from given_{name} "
            f"where segment is not null group by all order by min(source_row) limit {limits.SEGMENTS + 1}"
        )
        if len(found) > limits.SEGMENTS:
            scan.lines(name, "too_many_segments", [f"over {limits.SEGMENTS:,} segments"], value=len(found))
            scan.unread.setdefault(name, set()).add("segment")  # so that no later rule works through them all
            continue
        scan.lines(name, "too_many_segments", [], value=len(found))
        similar, strangers = [], {}
        for segment, file, line in found:
            spellings = first_seen[re.sub(r"[\s_-]+", "", segment.casefold())]
            if segment not in spellings and spellings:
                other, place = next(iter(spellings.items()))
                similar.append(f"{file} line {line}: {shown(segment)}, but {shown(other)} in {place}")
            elif segment not in reserved:
                strangers[segment] = f"{file} line {line}: segment = {shown(segment)}"
            spellings.setdefault(segment, f"{file} line {line}")
        scan.lines(name, "similar_segments", similar)
        if name in ("claims", "triangles"):
            reserved |= {segment for segment, _, _ in found}
        elif reserved and "unknown_segment" in scan.rules[name]:
            scan.lines(name, "unknown_segment", [*strangers.values()], segments=[*strangers])
