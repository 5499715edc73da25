"""The stages' tables, gathered into those of the run."""

import math
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.runs.folder import Folder, typed
from reserveflow.runs.reader import read_arrow
from reserveflow.tables.booking import MARGINS
from reserveflow.tables.data import FINDINGS, NOTES, TRIANGLES
from reserveflow.tables.declaration import Table, declared
from reserveflow.tables.loss import LOSS_RESERVES
from reserveflow.tables.movement import ROLL_FORWARD
from reserveflow.tables.net import COMPANY_NET_TOTALS
from reserveflow.tables.reserves import CASH_FLOWS, COMPANY_TOTALS, PERCENTILES, TOTALS
from reserveflow.tables.standards import STANDARDS
from reserveflow.tables.ulae import ULAE_RESERVES

REMARKS = (FINDINGS, NOTES)
RESULTS = (TRIANGLES, STANDARDS, LOSS_RESERVES, ULAE_RESERVES, TOTALS, PERCENTILES, CASH_FLOWS, ROLL_FORWARD)


def gather(out: Path, folders: Sequence[Folder], *, reserved: bool) -> None:
    """Stack the stages' tables by name. Once reserving has begun, a promised table is there even if it is empty."""
    promised = REMARKS + RESULTS if reserved else REMARKS
    holders: dict[Table, list[Folder]] = {table: [] for table in promised}
    for folder in dict.fromkeys(folders):
        for name in folder.names():
            if not name.startswith("_"):
                holders.setdefault(declared(name), []).append(folder)

    for name, holding in holders.items():
        parts = [pa.table(dict.fromkeys(name.columns, pa.nulls(0)))] * (name in promised)
        parts += [read_arrow(folder.file(name)) for folder in holding]
        table = pa.concat_tables([typed(name, part) for part in parts], promote_options="permissive")
        if name == FINDINGS:
            table = table.sort_by("severity")  # stable, so errors come first and stages keep their order
        pq.write_table(table, out / f"{name}.parquet")


def selected_totals(tables: Folder) -> dict[str, float | None]:
    """The company's selected loss and ULAE reserves; None for a kind of which it has no total.

    Only a book with a DCC reserve has `dcc`, only one with reinsurance or recoveries has `net_loss`, and only one
    with `[booking]` has `booked`, which is of all kinds together.
    """
    totals: dict[str, float | None] = {"loss": None, "ulae": None}
    totals |= {row["kind"]: row["reserve"] for row in tables.rows(COMPANY_TOTALS)}
    if net := tables.one(COMPANY_NET_TOTALS, kind="loss", basis="net"):
        totals["net_loss"] = net["reserve"]
    if margins := tables.rows(MARGINS):
        totals["booked"] = round(math.fsum(row["booked"] for row in margins), 2)
    return totals
