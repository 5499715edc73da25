"""A small book that two people edit, with its choices as a flat table that is read and written without the product."""

import tomllib

import numpy as np
import tomlkit

from support.books import write_book

NAN, YEARS, PREMIUM = np.nan, ("2021", "2022", "2023", "2024"), 3000
PAID = np.array([[1000, 1500, 1800, 1850], [1100, 1700, 2000, NAN], [900, 1500, NAN, NAN], [1200, NAN, NAN, NAN]])
SPANS = ("12-24", "24-36", "36-48")
SEGMENTS = ("auto", "home")
BOOK = """
as_of = 2024-12-31
[inputs.triangles]
path = "triangles.csv"
cumulative = true
[inputs.exposure]
path = "exposure.csv"
[quality.rules.reserves.missing_tail]
waiver = "It has none."
"""
ESTIMATES = """
[loss.estimates]
ladder = { method = "chain_ladder" }
bf = { method = "bornhuetter_ferguson", loss_ratio = { ".." = 0.7 } }
"""


def shared_book(folder, toml=ESTIMATES):
    write_book(folder, BOOK + toml)
    cells = [(name, YEARS[row], step) for name in SEGMENTS for row, step in np.argwhere(~np.isnan(PAID))]
    triangles = [f"{name},paid,{year},{12 * step + 12},{PAID[YEARS.index(year), step]}" for name, year, step in cells]
    (folder / "triangles.csv").write_text("\n".join(["segment,measure,origin,age_months,value", *triangles, ""]))
    premiums = [f"{name},{year},{PREMIUM}" for name in SEGMENTS for year in YEARS]
    (folder / "exposure.csv").write_text("\n".join(["segment,origin,earned_premium", *premiums, ""]))
    return folder


def keys_of(book):
    return tomllib.loads((book / "book.toml").read_text(encoding="utf-8"))


def _over(shared, own, whole=("selected", "origins")):
    both = dict(shared)
    for key, value in own.items():
        merges = isinstance(value, dict) and isinstance(shared.get(key), dict) and key not in whole
        both[key] = _over(shared[key], value) if merges else value
    return {key: value for key, value in both.items() if value != "unset"}


def choices_in(book):
    """Of the segment `auto`: each choice's value, and its reason."""
    keys = keys_of(book)
    loss = _over(keys["loss"], keys.get("segments", {}).get("auto", {}).get("loss", {}))
    estimates = loss["estimates"]
    ladder, bf = estimates["ladder"], estimates["bf"]
    found = {("estimate", name): (True, each.get("reason", "")) for name, each in estimates.items()}
    found["weights", ""] = loss.get("selected", dict.fromkeys(estimates, 1)), loss.get("reason", "")
    found |= {("factor", span): (each["factor"], each["reason"]) for span, each in ladder.get("factors", {}).items()}
    found |= {("out", each["origin"]): (True, each["reason"]) for each in ladder.get("exclude", ())}
    found |= {("ultimate", year): (each["ultimate"], each["reason"]) for year, each in loss.get("origins", {}).items()}
    ratios = bf["loss_ratio"] if isinstance(bf["loss_ratio"], dict) else {}
    return found | {
        ("ratio", year): (ratios[year], bf["reasons"][f"loss_ratio {year}"]["reason"])
        for year in YEARS
        if year in ratios
    }


def edit_by_hand(book, key, value, reason):
    """In the segment's own tables, as a colleague would. None takes the choice away."""
    keys, (kind, which) = keys_of(book), key
    loss = keys.setdefault("segments", {}).setdefault("auto", {}).setdefault("loss", {})
    estimates = loss.setdefault("estimates", {})
    ladder, bf = (estimates.setdefault(name, {}) for name in ("ladder", "bf"))

    def put(table, name, given):
        table.pop(name, None)
        table.update({} if value is None else {name: given})

    if kind == "estimate":
        estimates[which] = {"method": "chain_ladder", "reason": reason}
    elif kind == "weights":
        loss.update(selected=value, reason=reason)
    elif kind == "factor":
        put(ladder.setdefault("factors", {}), which, {"factor": value, "reason": reason})
    elif kind == "ultimate":
        put(loss.setdefault("origins", {}), which, {"ultimate": value, "reason": reason})
    elif kind == "ratio":
        put(bf.setdefault("loss_ratio", {}), which, value)
        put(bf.setdefault("reasons", {}), f"loss_ratio {which}", {"reason": reason})
    else:
        rest = [each for each in ladder.get("exclude", ()) if each["origin"] != which]
        ladder["exclude"] = rest + [{"origin": which, "ages": "12-24", "reason": reason}] * bool(value)
    (book / "book.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")


def reserve(chosen):
    """What these values give. Any added estimate is a plain chain ladder."""

    def to_ultimate(own):
        used = ~np.isnan(PAID[:, 1:])
        used[:, 0] &= [("out", year) not in own for year in YEARS]
        averages = PAID[:, 1:].sum(axis=0, where=used) / PAID[:, :-1].sum(axis=0, where=used)
        factors = [own.get(("factor", span), each) for span, each in zip(SPANS, averages, strict=True)]
        return np.cumprod([1, *factors[::-1]])

    latest, plain = np.fliplr(PAID).diagonal(), to_ultimate({})
    expected = PREMIUM * np.array([chosen.get(("ratio", year), 0.7) for year in YEARS])
    ultimates = {"ladder": latest * to_ultimate(chosen), "bf": latest + expected * (1 - 1 / plain)}
    weights = chosen["weights", ""]
    weighted = np.average([ultimates.get(name, latest * plain) for name in weights], 0, list(weights.values()))
    return sum(chosen.get(("ultimate", year), each) for year, each in zip(YEARS, weighted, strict=True)) - latest.sum()
