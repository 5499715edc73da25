"""The tables that every run has, with the columns that programs can count on."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.runs.folder import Folder, read_arrow


def _schema(columns: str) -> pa.Schema:
    kinds = {"": pa.string(), "number": pa.float64(), "whole": pa.int64(), "date": pa.date32()}
    return pa.schema([(name, kinds[kind]) for name, _, kind in (column.partition(":") for column in columns.split())])


FINDINGS = {
    "findings": _schema("severity table rule message file count:whole example_rows segment waiver"),
    "notes": _schema("kind topic message segment"),
}
RESULTS = {
    "triangles": _schema("segment basis measure origin:date age_months:whole value:number"),
    "standards": _schema(
        "segment age_band claim_months:number study_cost:number with_field_overhead:number fully_loaded:number "
        "selected:number"
    ),
    "loss_reserves": _schema(
        "segment estimate origin:date latest:number ultimate:number reserve:number std_error:number"
    ),
    "ulae_reserves": _schema("segment estimate component origin:date reserve:number"),
    "totals": _schema("segment kind estimate reserve:number std_error:number one_year_std_error:number"),
    "percentiles": _schema("segment kind estimate level:number reserve:number"),
    "cash_flows": _schema("segment kind estimate period_end:date payment:number"),
    "roll_forward": _schema("segment kind step amount:number"),
}


def gather(out: Path, folders: Sequence[Folder], *, reserved: bool) -> None:
    """Stack the stages' tables by name. Once reserving has begun, a promised table is there even if it is empty."""
    promised = FINDINGS | RESULTS if reserved else FINDINGS
    parts = {name: [schema.empty_table()] for name, schema in promised.items()}
    for folder in dict.fromkeys(folders):
        for name in folder.names():
            if not name.startswith("_"):
                parts.setdefault(name, []).append(_typed(read_arrow(folder.file(name)), promised.get(name)))
    for name, tables in parts.items():
        table = pa.concat_tables(tables, promote_options="permissive")
        if name == "findings":
            table = table.sort_by("severity")  # stable, so errors come first and stages keep their order
        pq.write_table(table.replace_schema_metadata(), out / f"{name}.parquet")


def selected_totals(tables: Folder) -> dict[str, float | None]:
    """The selected loss and ULAE reserves of all segments; None for a kind that the book's data does not allow."""
    selected = tables.table("totals").query("estimate == 'selected'").groupby("kind")["reserve"].sum(skipna=False)
    return {kind: float(selected[kind]) if kind in selected else None for kind in ("loss", "ulae")}


def _typed(table: pa.Table, promised: pa.Schema | None) -> pa.Table:
    kinds = {field.name: field.type for field in promised or ()}
    plain = [
        (f.name, kinds.get(f.name, pa.string() if pa.types.is_large_string(f.type) else f.type)) for f in table.schema
    ]
    return table.cast(pa.schema(plain))
