"""`diff`: why two runs' reserves differ."""

from typing import TYPE_CHECKING

from reserveflow.cli.console import (
    JsonOption,
    RunArgument,
    clear_errors,
    money,
    plain,
    print_json,
    progress,
    show_table,
)
from reserveflow.tables.movement import (
    ACTUAL_VS_EXPECTED,
    DCC_ROLL_FORWARD,
    EMERGENCE,
    ROLL_FORWARD,
    ULAE_DRIVERS,
    ULTIMATE_CHANGES,
)

if TYPE_CHECKING:
    import pandas as pd

TABLES = (ROLL_FORWARD, DCC_ROLL_FORWARD, ULAE_DRIVERS, ACTUAL_VS_EXPECTED, ULTIMATE_CHANGES, EMERGENCE)


def diff(first: RunArgument, second: RunArgument, as_json: JsonOption = False) -> None:
    """Explain the move from one run's reserves to another's, with the settings and inputs that differ."""
    with clear_errors(as_json):
        from reserveflow.runs.run import Run

        earlier, later = sorted((Run.open(first), Run.open(second)), key=lambda run: run.as_of)
        from reserveflow.book.compare import setting_changes
        from reserveflow.flows.replay import movement_between
        from reserveflow.runs.manifest import input_changes

        with progress() as announce, movement_between(earlier, later, announce) as folder:
            tables = {name: folder.get(name) for name in TABLES}
        changes = {
            "settings": (("key", "prior", "current"), setting_changes(earlier.manifest.book, later.manifest.book)),
            "inputs": (("table", "file", "change"), input_changes(earlier.manifest.inputs, later.manifest.inputs)),
        }
        if as_json:
            print_json(
                {"prior": earlier.as_json(), "current": later.as_json()}
                | {name: [] if table is None else table.to_dict("records") for name, table in tables.items()}
                | {name: [dict(zip(keys, row, strict=True)) for row in rows] for name, (keys, rows) in changes.items()}
            )
            return

        print(plain(f"From {earlier.path.name} to {later.path.name}"))
        if (steps := tables[ROLL_FORWARD]) is not None:
            for kind, title in (("loss", "Loss reserve, gross"), ("ulae", "ULAE reserve")):
                _show_steps(title, steps[steps["kind"] == kind], "step", "Closing")
        _show_steps("DCC reserve, gross", tables[DCC_ROLL_FORWARD], "step", "Closing")
        _show_steps("ULAE change by cause", tables[ULAE_DRIVERS], "driver", "Change")
        if (emerged := tables[ACTUAL_VS_EXPECTED]) is not None:
            print("\nActual against expected")
            rows = [
                (row.segment, _words(row.measure), *map(money, (row.expected, row.actual, row.actual - row.expected)))
                for row in emerged.itertuples()
            ]
            show_table(("Segment", "Measure", "Expected", "Actual", "Difference"), rows, text_columns=2, result=True)
        for name, (keys, changed) in changes.items():
            print(f"\n{name.capitalize()} that differ" if changed else f"\nThe {name} are the same.")
            if changed:
                show_table([key.capitalize() for key in keys], changed, text_columns=3, result=True)


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize().replace("Ulae", "ULAE")


def _show_steps(title: str, table: "pd.DataFrame | None", column: str, total: str) -> None:
    if table is None or table.empty:
        return
    wide = table.pivot_table(index="segment", columns=column, values="amount", aggfunc="sum", sort=False, fill_value=0)
    lines = [*zip(wide.index, wide.to_numpy(), strict=True), ("Total", wide.sum().to_numpy())]
    print(f"\n{title}")
    rows = [(segment, *map(money, amounts), money(amounts.sum())) for segment, amounts in lines]
    show_table(("Segment", *map(_words, wide.columns), total), rows, result=True)
