"""How estimates are named to the user: by the book's own names, and otherwise in words or not at all."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from reserveflow.findings import Finding, Note
from reserveflow.wording import listed

MOST_NAMED = 3
_WORDS = {
    "csr": "changing settlement rate",
    "cape_cod": "Cape Cod",
    "conger_nolibos": "Conger-Nolibos",
    "mango_allen": "Mango-Allen",
    "johnson": "Johnson",
    "kittel": "Kittel",
    "mack": "Mack",
    "dcc": "DCC",
    "glm": "GLM",
}
# What differs between two estimates' accounts of one thing.
_DETAIL = re.compile(r"(-?\d+(?:\.\d+)?%|\b(?:paid|incurred)(?= losses))")


def as_typed(names: Sequence[str]) -> str:
    """As in "estimates 'paid' and 'plan'", for names that are in the book."""
    return f"estimate{'s' * (len(names) > 1)} {listed(map(repr, names), MOST_NAMED)}"


def in_words(name: str) -> str:
    """An estimate that the run adds by itself, as in "paid Cape Cod"."""
    return re.sub("|".join(_WORDS), lambda found: _WORDS[found[0]], name).replace("_", " ")


def about(name: str, message: str) -> str:
    """A message on one estimate of the book."""
    return _headed(as_typed([name]), message)


@dataclass(frozen=True)
class EstimateNames:
    """A segment's estimates: those `typed` in the book, and those that are selections or have weight in one.

    `subjects` says what each of the run's own estimates is of, such as "paid" or "DCC".
    """

    typed: Collection[str]
    weighted: Collection[str]
    subjects: Mapping[str, str] = field(default_factory=dict)

    def matter(self, names: Iterable[str]) -> bool:
        """Nobody is warned about estimates that have no weight and that they did not ask for."""
        return any(name in self.typed or name in self.weighted for name in names)

    def headed(self, message: str, names: Sequence[str]) -> str:
        """The message, after whatever the user needs to tell which estimates it is about."""
        typed = [name for name in names if name in self.typed]
        own = [name for name in names if name in self.weighted and name not in typed]
        if typed:
            return _headed(as_typed(typed) + " and the default" * bool(own), message)
        if not own:
            return _headed(f"for comparison only ({listed(map(in_words, names), MOST_NAMED)})", message)
        subject, *others = {self.subjects.get(name, "") for name in own}
        is_plain = others or subject.lower() in message.lower()
        return message if is_plain else _headed(f"in the {subject} estimate", message)


def each_once(
    remarks: Mapping[str, Iterable[Finding | Note]], names: EstimateNames
) -> Iterator[tuple[Finding | Note, list[str]]]:
    """One remark for each thing that the estimates saw, with the names of those that saw it."""
    alike: dict[Finding | Note, list[tuple[str, str]]] = defaultdict(list)
    for name, own in remarks.items():
        for remark in own:
            key = replace(remark, message=_DETAIL.sub("{}", remark.message)) if isinstance(remark, Finding) else remark
            alike[key].append((name, remark.message))
    for key, every in alike.items():
        seen = [(name, message) for name, message in every if names.matter([name])] or every
        message = "".join(map(_together, zip(*(_DETAIL.split(message) for _, message in seen), strict=True)))
        yield replace(key, message=message), list(dict.fromkeys(name for name, _ in seen))


def _together(pieces: Sequence[str]) -> str:
    distinct = list(dict.fromkeys(pieces))
    if len(distinct) == 1 or not all(each.endswith("%") for each in distinct):
        return " and ".join(distinct)
    least, *_, most = sorted(distinct, key=lambda each: float(each[:-1]))
    return f"{least} to {most}"


def _headed(heading: str, message: str) -> str:
    return f"{heading[0].upper()}{heading[1:]}: {message}"
