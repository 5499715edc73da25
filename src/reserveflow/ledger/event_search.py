"""Gathers the claims of each event: first those that the book names, then those that the data shows."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from reserveflow.events.finding import bursts, large_occurrences
from reserveflow.events.settings import Membership
from reserveflow.findings import Finding, Note, Tables, misstatement, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ingest.toml_text import toml_key, toml_value
from reserveflow.ledger.events import EVENT_CLAIMS, Members
from reserveflow.ledger.origin_rows import segments_with_supplied_losses
from reserveflow.options import BySegment
from reserveflow.wording import counted, listed

DEFINITIONS = (
    "_event_definitions"  # each event that is reserved apart, its `Membership` as JSON, and where to type for it
)
UNMATCHED = "unmatched_event"


def search_events(
    extracts: Extracts, named: Mapping[str, Membership], typed: Collection[str], finds: BySegment[bool]
) -> Tables:
    """`typed` are those of the `named` events that have an ultimate.

    A segment whose supplied triangles replace its claims has no events, since they cannot be taken out of those.
    """
    supplied = segments_with_supplied_losses(extracts)
    members, findings, rules = Members(extracts, supplied), list[Finding | Note](), dict[str, Membership]()
    # A listed claim goes before its occurrence, and an occurrence before a span of dates.
    order = ("claims", "occurrences", "accidents")
    for name, rule in sorted(named.items(), key=lambda each: (not each[1].apart, order.index(each[1].defined_by))):
        if rule.accidents and rule.accidents[0] > extracts.calendar.as_of:
            findings.append(Note("skipped", "events", f"Event {name} is after the valuation date."))
            continue
        strangers = list(_strangers(members, name, rule))
        findings += strangers or (_unused(members, name, named, supplied, is_typed=name in typed) if rule.apart else [])
        members.add(name, rule)
        rules[name] = rule

    def add_found(name: str, rule: Membership) -> None:
        names = (name if number == 1 else f"{name} ({number})" for number in range(1, len(rules) + 2))
        name = next(each for each in names if each not in rules)
        members.add(name, rule)
        rules[name] = rule

    segments = extracts.frame("select distinct segment from claims")["segment"]
    members.close_to_events([segment for segment in segments if not finds[segment]])
    if sizes := members.occurrences_and_others():
        large, years = large_occurrences(*sizes), dict(sizes[0][["occurrence_id", "year"]].to_numpy())
        no_claims = members.unknown("claim_id", large)  # some systems number an occurrence after its first claim
        for each in large:
            add_found(each if each in no_claims else f"occurrence-{years[each]}", Membership(occurrences=(each,)))
    for burst in bursts(members.daily_counts(), extracts.known_to):
        span = burst.first, burst.last
        add_found(
            f"burst-{burst.first:%Y-%m}", Membership(accidents=span, segments=burst.segments, one_occurrence=False)
        )

    apart, claims = {name: rule for name, rule in rules.items() if rule.apart}, members.claims()
    return remarks(findings) | {
        EVENT_CLAIMS: claims[claims["event"].isin(list(apart))],
        DEFINITIONS: pd.DataFrame(
            [(name, rule.model_dump_json(), _where_to_type(name, rule, name in named)) for name, rule in apart.items()],
            columns=["event", "rule", "keys"],
        ),
    }


def _where_to_type(name: str, rule: Membership, is_named: bool) -> str:
    keys = rule.model_dump(include={"accidents", "segments", "occurrences"}, exclude_defaults=True)
    beside = " and ".join(f"{key} = {toml_value(value)}" for key, value in keys.items() if value != (name,))
    return f"under [events.{toml_key(name)}]" + f", with {beside}" * bool(beside and not is_named)


def _strangers(members: Members, name: str, rule: Membership) -> Iterator[Finding]:
    names = rule.occurrence_ids(name), rule.claims, rule.segments, rule.states
    for column, given in zip(("occurrence_id", "claim_id", "segment", "state"), names, strict=True):
        if strangers := members.unknown(column, given):
            # A message goes into alerts and the report, which name no claim.
            which = f"{len(strangers):,} of its claims" if column == "claim_id" else listed(map(repr, strangers))
            slip = misstatement(
                UNMATCHED, f"Event {name}: no claim has the {column} of {which}. Correct it or remove it."
            )
            yield replace(slip, example_rows="\n".join(strangers[:5])) if column == "claim_id" else slip


def _unused(
    members: Members, name: str, named: Mapping[str, Membership], supplied: Collection[str], *, is_typed: bool
) -> Iterator[Finding]:
    rule = named[name]
    happened = members.matching(name, rule)
    matched = happened[happened["reserved"]]
    if closed := sorted(set(matched["segment"]) & set(supplied)):
        message = (
            f"Event {name} cannot be taken out of {listed(closed)}, whose supplied triangles replace its claims. "
            "Leave those triangles out, or limit the event with `segments`."
        )
        yield misstatement(UNMATCHED, message)
    elif not rule.accidents and not members.has_any(name, rule):
        yield misstatement(UNMATCHED, f"Event {name} has no claim in its `segments` and `states`. Correct them.")
    elif is_typed and matched.empty and len(happened) and not rule.is_within(members.extracts.calendar):
        message = (
            f"The ultimate of event {name} is not used, since its claims are before first_origin or not yet reported. "
            "Remove it; or to reserve it before its first claim, give its `accidents` and its segment."
        )
        yield misstatement(UNMATCHED, message)
    for other, claims in matched.groupby("event")["claims"].sum().items():
        if named[str(other)].defined_by == rule.defined_by:
            message = f"Events {other} and {name} have {counted(claims, 'claim')} in common. Give each claim to one."
            yield misstatement("events_overlap", message, count=claims)
