"""What each judgment is worth: the selected reserve, less what it would be without that one."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pydantic import ValidationError

from reserveflow.loss.estimate import Columns
from reserveflow.loss.patterns.judgment import age_span
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.selection.ageing import growth_since
from reserveflow.loss.selection.by_origin import named_by
from reserveflow.loss.selection.choices import replaced
from reserveflow.loss.selection.judgment_log import Entry, entries
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, LossSettings, OriginChoice
from reserveflow.tables.loss import DCC_MEASURES, LOSS_PATTERNS


def effects(settings: LossSettings, reserves: Reserves, revalue: Callable[[LossSettings], Reserves]) -> Columns:
    """NaN for a choice that the reserve cannot do without, such as the only expected loss ratio."""
    found: dict[str, list[float]] = {"effect": [], "updated": []}
    for entry in entries(settings):
        options = settings.estimates.get(entry.estimate)
        of_dcc = entry.estimate == SELECTED_DCC or (options and options.measure in DCC_MEASURES)
        selection, effect, updated = SELECTED_DCC if of_dcc else SELECTED, np.nan, np.nan
        if (others := _without(settings, entry)) and selection in (bare := revalue(others)).estimates:
            if selection in reserves.estimates and not bare.failures.keys() - reserves.failures.keys():
                effect = reserves.estimates[selection].total - bare.estimates[selection].total
            updated = _updated(entry, bare, selection)
        found["effect"].append(effect)
        found["updated"].append(updated)
    return found


def _without(settings: LossSettings, entry: Entry) -> LossSettings | None:
    keys = settings.model_dump(by_alias=True, exclude_unset=True)
    for place in entry.places:
        with suppress(KeyError):  # a key that the book leaves at its default
            keys = replaced(keys, place, None)
    if entry.places == [(SELECTED,)]:
        keys[SELECTED] = settings.default_alone
    with suppress(ValidationError):
        return LossSettings.model_validate(keys)
    return None


def _updated(entry: Entry, bare: Reserves, selection: str) -> float:
    """A typed ultimate grows with its origin's accidents. Once losses pass that, the estimates' own figure serves."""
    shape, own = bare.experience.shape, bare.estimates.get(entry.estimate)
    if entry.kind == "factor" and own and (pattern := own.workings.get(LOSS_PATTERNS)):
        ages, developed = (np.array(pattern[name], float) for name in ("age_months", "developed"))
        return float(Pattern(ages, developed, shape.origin_months).factor(*age_span(str(entry.place[-1]))))
    if entry.kind != "ultimate" or not isinstance(choice := entry.made, OriginChoice):
        return np.nan
    if (rows := named_by(str(entry.place[-1]), choice, shape)).sum() != 1:
        return np.nan
    row, of_dcc = int(rows.argmax()), selection == SELECTED_DCC
    growth, typed = growth_since(shape, row, choice.set_at), (choice.dcc_ultimate if of_dcc else choice.ultimate) or 0
    reported = np.fmax(*(bare.experience.latest("dcc_" * of_dcc + measure)[row] for measure in ("paid", "incurred")))
    if growth != 1 and reported <= typed * growth < np.inf:
        return typed * growth
    return float(bare.estimates[selection].ultimate[row - len(shape.origins)])  # counted back: a Prior row comes first
