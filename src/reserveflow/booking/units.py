"""What each unit has in each origin: the weights by which reserves are allocated."""

from collections.abc import Iterator, Sequence

import pandas as pd

from reserveflow.findings import Finding
from reserveflow.wording import listed

BLANK = "(blank)"
PLACE = ["segment", "origin"]
OF_CLAIMS = ["claims", "paid", "case", "dcc_case", "reported", "large_case"]


def unit_weights(claims: pd.DataFrame | None, premium: pd.DataFrame | None, columns: Sequence[str]) -> pd.DataFrame:
    """By segment, origin, event and unit. Each frame has those of the `columns` that its extract gives."""
    parts = [] if claims is None else [claims]
    if premium is not None and (shared := [name for name in columns if name in premium]):
        premium = premium.groupby([*PLACE, *shared], as_index=False, dropna=False)["premium"].sum()
        if claims is not None and (finer := [name for name in columns if name in claims and name not in shared]):
            # Premium is known only by some of the columns, so within those it goes by all years' claims.
            counts = claims[claims["event"] == ""].groupby(["segment", *shared, *finer], dropna=False)["claims"].sum()
            shares = counts / counts.groupby(["segment", *shared], dropna=False).transform("sum")
            premium = premium.merge(shares.reset_index(name="share"), how="left")
            premium["premium"] *= premium.pop("share").fillna(1.0)
        parts.append(premium.assign(event=""))
    names = [*PLACE, "event", *columns, *OF_CLAIMS, "premium"]
    rows = pd.concat(parts, ignore_index=True).reindex(columns=names) if parts else pd.DataFrame(columns=names)
    labels = rows[list(columns)].astype(object).fillna(BLANK)
    rows["unit"] = [" / ".join(each) for each in labels.to_numpy()]
    amounts = [*OF_CLAIMS, "premium"]
    return rows.astype(dict.fromkeys(amounts, float)).groupby([*PLACE, "event", "unit"], as_index=False)[amounts].sum()


def label_findings(
    claims: pd.DataFrame | None, premium: pd.DataFrame | None, columns: Sequence[str]
) -> Iterator[Finding]:
    """Labels that would split one unit in two, or that are missing. The columns' names are in brackets."""
    for name in columns:
        title = name[1:-1]
        found = [set(rows[name].dropna()) for rows in (claims, premium) if rows is not None and name in rows]
        spellings = pd.Series(sorted(set().union(*found)), dtype="str")
        remedy = "Spell them alike, or map them under `values` in [inputs]."
        bare = spellings.str.normalize("NFKC").str.casefold().map(lambda text: "".join(filter(str.isalnum, text)))
        if len(alike := spellings[bare.duplicated(keep=False)]):
            yield _warning("units_differ", f"In {title}, {listed(alike)} are allocated apart. {remedy}")
        elif len(found) == 2 and not found[0] & found[1]:
            seen = f"The claims have {listed(sorted(found[0]))} as {title}, and the premium {listed(sorted(found[1]))}"
            yield _warning("units_differ", f"{seen}. They are allocated apart. {remedy}")
        if claims is not None and name in claims and (count := claims.loc[claims[name].isna(), "claims"].sum()):
            yield _warning("blank_unit", f"{count:,.0f} claims have no {title}, so their reserves go to {BLANK}.")


def _warning(rule: str, message: str) -> Finding:
    return Finding("warning", "booking", rule, message)
