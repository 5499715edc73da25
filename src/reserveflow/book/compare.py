"""Settings as flat text, and how two sets of them differ."""

import json
from collections.abc import Mapping
from typing import Any


def dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """`{"ulae": {"inflation": 0.03}}` as `{"ulae.inflation": "0.03"}`."""
    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            flat |= dotted(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return flat


def setting_changes(prior: Mapping[str, Any], current: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The key, the old value and the new one, blank where unset. The close's own dates are no change."""
    old, new = dotted(prior), dotted(current)
    keys = sorted((old.keys() | new.keys()) - {"as_of", "data_through"})
    return [(key, old.get(key, ""), new.get(key, "")) for key in keys if old.get(key) != new.get(key)]
