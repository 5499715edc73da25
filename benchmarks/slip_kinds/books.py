"""The clean books that slips are made in."""

import tomllib
from collections.abc import Iterator
from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from reserveflow.simulate import Simulation
from slip_kinds.claim_files import CODES, as_codes, as_loss_runs
from slip_kinds.draft import Draft

EXAMPLES = Path(str(files("reserveflow.data") / "examples"))
DATES = ("accident_date", "report_date", "close_date", "date", "started_at")
SMALL_TRIANGLE = [
    [410200, 902400, 1210300, 1350800, 1391500],
    [455100, 1010700, 1332900, 1498200],
    [480900, 1040300, 1398600],
    [530400, 1175800],
    [561700],
]


def _estimates(*measures: str, premium: bool = False) -> dict:
    estimates = {measure: {"method": "chain_ladder", "measure": measure, "tail": 1} for measure in measures}
    return {"estimates": estimates | ({"bf": {"method": "bornhuetter_ferguson", "tail": 1}} if premium else {})}


def of_triangles(name: str, cells: pd.DataFrame, exposure: pd.DataFrame | None = None, **keys: object) -> Draft:
    cells = cells.sort_values(["segment", "measure", "origin", "age_months"], ignore_index=True).astype(
        {"value": float}
    )
    settings = {
        "as_of": date(int(cells["origin"].max()), 12, 31),
        "inputs": {"triangles": {"cumulative": True, **keys}},
        "loss": _estimates(*cells["measure"].unique(), premium=exposure is not None),
    }
    tables = {"triangles": cells} | ({} if exposure is None else {"exposure": exposure})
    return Draft(name, settings, tables, slip_in=tuple(tables))


def _from_rows(rows: list[list[float]]) -> pd.DataFrame:
    cells = [
        ("all", "paid", 2026 - len(rows) + origin, 12 * (age + 1), value)
        for origin, row in enumerate(rows)
        for age, value in enumerate(row)
    ]
    return pd.DataFrame(cells, columns=["segment", "measure", "origin", "age_months", "value"])


def _taylor_ashe() -> pd.DataFrame:
    rows = pd.read_csv(EXAMPLES / "taylor-ashe/paid.csv", index_col=0)
    return _from_rows([list(row.dropna()) for _, row in rows.iterrows()])


def _from_folder(name: str, folder: Path, tables: tuple[str, ...] = ()) -> Draft:
    settings = tomllib.loads((folder / "book.toml").read_text(encoding="utf-8"))
    inputs = {table: {"path": keys} if isinstance(keys, str) else keys for table, keys in settings["inputs"].items()}
    inputs = {table: keys for table, keys in inputs.items() if not tables or table in tables}
    frames = {table: pd.read_csv(folder / keys["path"]) for table, keys in inputs.items()}
    for frame in frames.values():
        for column in set(DATES) & set(frame):
            frame[column] = pd.to_datetime(frame[column])
    return Draft(name, settings | {"name": name, "inputs": inputs}, frames, slip_in=tables)


def schedule_p(outside: Path, year: int = 1997) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = pd.read_csv(outside / "schedule-p-1988-1997.csv").query(f"AccidentYear + DevelopmentLag <= {year + 1}")
    rows = rows.assign(
        segment=rows["LOB"] + "_" + rows["GRCODE"].astype(str),
        origin=rows["AccidentYear"],
        age_months=12 * rows["DevelopmentLag"],
        paid=rows["CumPaidLoss"],
        incurred=rows["IncurLoss"] - rows["BulkLoss"],
        earned_premium=rows["EarnedPremNet"],
    )
    cells = rows.melt(["segment", "origin", "age_months"], ["paid", "incurred"], "measure")
    return cells, rows.loc[rows["age_months"] == 12, ["segment", "origin", "earned_premium", "Meyers200"]]


def splice(outside: Path, segment: int | None = None) -> Draft:
    claims, transactions = (pd.read_parquet(outside / f"splice-{name}.parquet") for name in ("claims", "transactions"))
    for frame in claims, transactions:
        for column in set(DATES) & set(frame):
            frame[column] = pd.to_datetime(frame[column])
    if segment is not None:
        claims = claims[claims["segment"] == sorted(claims["segment"].unique())[segment]]
        transactions = transactions[transactions["claim_id"].isin(claims["claim_id"])]
    settings = {"as_of": date(2019, 12, 31), "loss": _estimates("paid", "incurred")}
    return Draft(
        "SPLICE", settings, {"claims": claims, "transactions": transactions}, slip_in=("claims", "transactions")
    )


def books_to_slip(work: Path, outside: Path | None, seed: int) -> Iterator[Draft]:
    yield of_triangles("5 by 5 triangle", _from_rows(SMALL_TRIANGLE), layout="wide")
    taylor_ashe = _taylor_ashe()
    increments = taylor_ashe.groupby("origin")["value"].diff().fillna(taylor_ashe["value"])
    yield of_triangles("Taylor and Ashe", taylor_ashe, layout="wide")
    yield of_triangles("Taylor and Ashe, in increments", taylor_ashe.assign(value=increments), cumulative=False)
    if outside:
        cells, premium = schedule_p(outside)
        chosen = np.random.default_rng(seed).choice(premium.loc[premium["Meyers200"], "segment"].unique(), 3, False)
        for names in chosen[:1], chosen[1:]:
            exposure = premium[premium["segment"].isin(names)].drop(columns="Meyers200").assign(expected_loss_ratio=0.7)
            yield of_triangles(f"Schedule P {' and '.join(names)}", cells[cells["segment"].isin(names)], exposure)
        yield splice(outside, seed % 5)
    for claims, segments in (400, 1), (6_000, 3):
        folder = Simulation(claims, seed, date(2025, 12, 31), segments).write_book(work / f"simulated-{claims}")
        book = _from_folder(f"{claims:,} simulated claims", folder, ("claims", "transactions", "exposure"))
        book["exposure"]["expected_loss_ratio"] = 0.7
        book.settings["loss"] = _estimates("paid", "incurred", premium=True)
        book.settings["loss"]["estimates"]["dcc"] = {"method": "chain_ladder", "measure": "dcc_paid", "tail": 1}
        yield book
    folder = Simulation(1_500, seed, date(2025, 12, 31), 1).write_book(work / "department")
    department = _from_folder("simulated department", folder)
    department.settings["loss"] = _estimates("paid")
    department.slip_in = ("activity", "availability", "positions", "overhead")
    yield department
    ratios = _from_folder("simulated expenses", folder, ("claims", "transactions", "expenses"))
    ratios.settings["loss"], ratios.slip_in = _estimates("paid"), ("expenses",)
    yield ratios
    spalla = _from_folder("Spalla", EXAMPLES / "spalla")
    spalla.slip_in = tuple(set(spalla.tables) - {"triangles"})
    yield spalla
    yield from _later_features(work, seed)


def _later_features(work: Path, seed: int) -> Iterator[Draft]:
    folder = Simulation(2_000, seed, date(2025, 12, 31), 2, months_past=0).write_book(work / "features")

    def ledger(name: str, *slip_in: str, **settings: object) -> Draft:
        book = _from_folder(name, folder, ("claims", "transactions", "exposure"))
        book.settings = {key: book.settings[key] for key in ("name", "as_of", "inputs")} | settings
        book.slip_in = slip_in
        return book

    runs = ledger("loss runs", "loss_runs")
    runs["loss_runs"] = as_loss_runs(runs.tables.pop("claims"), runs.tables.pop("transactions"), range(2016, 2026))
    runs.settings["inputs"] = {}
    yield runs

    coded = ledger("coded ledger", "codes")
    coded["transactions"] = as_codes(coded["transactions"])
    coded.keys("transactions")["types"] = dict(CODES)
    yield coded

    first, second = sorted(coded["claims"]["segment"].unique())
    start = date(2016, 1, 1)
    treaties = [
        {"name": "Layer", "kind": "excess", "start": start, "retention": 50_000, "limit": 450_000, "placed": 0.9},
        {"name": "Share", "kind": "quota_share", "start": start, "ceded": 0.25, "segments": [second], "rank": 2},
        {"name": "Stop", "kind": "stop_loss", "start": start, "retention": 0.5, "limit": 0.3, "segments": [first]},
    ]
    yield ledger("treaties", "treaties", reinsurance={"treaties": treaties})

    plan = {"method": "bornhuetter_ferguson", "current_loss_ratio": 0.7, "tail": 1.02}
    priced = ledger("rates", "rates", loss={"estimates": {"plan": plan}}, company={"discount_rate": 0.04})
    priced.settings["premium"] = {"loss_trend": 0.04, "premium_trend": 0.01}
    priced.settings["ulae"] = {"estimates": {"classical": {"method": "classical", "ratio": 0.06}}}
    days = pd.to_datetime([f"{year}-01-01" for year in (2021, 2023, 2025)] * 2)
    priced["rate_changes"] = pd.DataFrame(
        {"segment": [first] * 3 + [second] * 3, "date": days, "change": [0.12, 0.15, 0.2] * 2}
    )
    yield priced

    statement = _from_folder("annual statement", EXAMPLES / "annual-statement")
    statement.settings["booking"]["amounts"][0]["gross"] = 18_500_000  # a margin, so that losing it matters
    statement.slip_in = ("bookings",)
    yield statement

    judged = of_triangles("selections", _taylor_ashe(), layout="wide")
    judged["exposure"] = pd.DataFrame({"segment": "all", "origin": range(2016, 2026), "earned_premium": 8e6})
    paid = {
        "method": "chain_ladder",
        "factors": {"24-36": 2.0},
        "exclude": [{"origin": 2019}, {"diagonal": date(2024, 12, 31)}],
        "tail": 1.05,
    }
    plan = {"method": "bornhuetter_ferguson", "loss_ratio": 0.75, "tail": 1.05}
    loss = {"estimates": {"paid": paid, "plan": plan}, "selected": {"paid": 0.8, "plan": 0.2}}
    judged.settings |= {
        "loss": {},
        "segments": {"all": {"loss": loss | {"origins": {"2025": {"ultimate": 7_500_000}}}}},
    }
    judged.slip_in = ("book.toml",)
    yield judged
