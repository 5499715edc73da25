"""Writes the reference page of the tables: python tests/support/table_list.py"""

from pathlib import Path

from reserveflow.tables.declaration import AGE, ESTIMATE, ORIGIN, SEGMENT, Column, Table, topics

COMMON = {"segment": SEGMENT, "estimate": ESTIMATE, "origin": ORIGIN, "age_months": AGE}
INTRODUCTION = """# Result tables

<!-- Generated from the declarations: python tests/support/table_list.py -->

Each is a parquet file in a [run's](runs.md#tables) `tables/` folder, or a backtest's. The columns in **bold** identify
a row. A column that nothing fills may be absent. These mean the same wherever they stand without a description:

| column | type | meaning |
| --- | --- | --- |"""


def reference_page() -> str:
    lines = [INTRODUCTION, *(f"| `{name}` | {each.kind} | {each.meaning} |" for name, each in COMMON.items())]
    for title, tables in sorted(topics().items()):
        lines += ["", f"## {title}", "", "| table | holds | columns |", "| --- | --- | --- |"]
        for table in tables:
            columns = "<br>".join(_described(table, name, column) for name, column in table.columns.items())
            lines.append(f"| `{table}` | {table.meaning} | {columns} |")
    return "\n".join([*lines, ""])


def _described(table: Table, name: str, column: Column) -> str:
    shown = f"**{name}**" if name in table.key else name
    return shown if COMMON.get(name) == column else f"{shown} ({column.kind}): {column.meaning}"


if __name__ == "__main__":
    (Path(__file__).parents[2] / "docs/tables.md").write_text(reference_page(), encoding="utf-8", newline="\n")
