"""Events + the rest = the total. The rest is a run of its own, on extracts that lack the events' claims."""

import random
from datetime import date, timedelta

import pandas as pd
import pytest

from reserveflow.quality.rules import result_rules
from reserveflow.simulate import Simulation, Storm
from support.books import run_book

AS_OF, PRIOR = date(2025, 9, 30), date(2025, 6, 30)
TOPS = [
    "",
    'origin_grain = "half"',
    "first_origin = 2019-01-01",
    "data_through = 2025-09-20",
    'origin_basis = "report"',
]
LOSS = ["", "large_claims = { cap = 60_000 }", "to_age_months = 24", 'estimates.paid = { method = "mack", tail = 1 }']
KINDS = {"selected": "", "selected_dcc": "dcc_"}


def books(folder, seed):
    chance = random.Random(seed)
    days = [date(2020, 12, 31) + timedelta(chance.choice([0, 200])), AS_OF - timedelta(chance.randrange(100, 400))]
    days.append(AS_OF - timedelta(chance.randrange(12, 80)))
    segments = ["auto_liability", "workers_comp"]
    storms = [Storm(day, chance.randrange(40, 150), f"S{n}", chance.choice(segments)) for n, day in enumerate(days)]
    storms.append(Storm(days[-1], 20, "S2", segments[0]))
    waivers = "".join(f'[quality.rules.reserves.{rule}]\nwaiver = "Made up."\n' for rule in result_rules())
    typed = f"[events.S2]\nultimate = {chance.randrange(4, 9)}e6\nset_at = {AS_OF}\n" * (seed % 2)
    for name, struck in (("whole", tuple(storms)), ("rest", ())):
        book = Simulation(2_000, seed, AS_OF, 2, reinsured=True, storms=struck).write_book(folder / name)
        text = (book / "book.toml").read_text().replace("format = 1", f"format = 1\n{TOPS[seed % len(TOPS)]}")
        text = text.replace("[[reinsurance.treaties]]", "[reinsurance]\nsimulations = 250\n[[reinsurance.treaties]]", 1)
        (book / "book.toml").write_text(f"{text}\n[loss]\n{LOSS[seed % len(LOSS)]}\n{waivers}{typed * bool(struck)}")
        yield book


def summed(rows, keys, column):
    return rows.groupby(keys)[column].sum()


def assert_adds_up(whole, rest, events=0.0):
    pd.testing.assert_series_equal(
        *whole.align(rest.add(events, fill_value=0), fill_value=0.0), check_names=False, atol=0.01, rtol=1e-9
    )


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 6))
def test_events_and_the_rest_add_up_to_the_total(tmp_path, seed):
    stormy, calm = books(tmp_path, seed)
    prior = run_book(stormy, stormy / "runs", PRIOR).tables
    run_book(calm, calm / "runs", PRIOR)
    whole, rest = (run_book(book, book / "runs").tables for book in (stormy, calm))
    events, flows = whole.table("event_reserves"), whole.table("event_cash_flows")
    assert set(events["event"]) == {"S0", "S1", "S2"} and not whole.rows("findings", severity="error")

    def check(table, keys, column, of_events, where="index == index"):
        assert_adds_up(*(summed(each.table(table).query(where), keys, column) for each in (whole, rest)), of_events)

    cell = ["segment", "origin"]
    for measure, amounts in {
        "paid": events["paid"],
        "incurred": events["paid"] + events["case"],
        "reported_count": events["claims"],
    }.items():
        check("ledger_totals", "segment", "value", amounts.groupby(events["segment"]).sum(), f"measure == '{measure}'")
    without = whole.table("triangles_without_events")
    assert without.merge(rest.table("triangles")).shape == without.shape

    for row in whole.rows("loss_estimates", status="fitted"):
        prefix, own = "dcc_" * row["measure"].startswith("dcc"), events[events["segment"] == row["segment"]]
        where = f"estimate == '{row['estimate']}' and segment == '{row['segment']}'"
        check("loss_reserves", cell, "reserve", summed(own, cell, f"{prefix}reserve"), where)
    for estimate, prefix in KINDS.items():
        where, kind = f"estimate == '{estimate}'", prefix.strip("_") or "loss"
        reserves, paid = summed(events, cell, f"{prefix}reserve"), summed(events, cell, f"{prefix}paid")
        check("loss_reserves", cell, "reserve", reserves, where)
        check("loss_reserves", cell, "paid", paid, where)
        check("loss_reserves", cell, "ultimate", paid + reserves, where)
        check("totals", "segment", "reserve", reserves.groupby("segment").sum(), f"{where} and kind == 'loss'")
        check("company_totals", "kind", "reserve", pd.Series({kind: reserves.sum()}), f"kind == '{kind}'")
        check("net_reserves", cell, "gross", reserves, f"kind == '{kind}'")
        check("ultimate_changes", cell, "ultimate", paid + reserves, f"kind == '{kind}'")
        due = flows[flows["kind"] == kind]
        assert_adds_up(summed(due, cell, "payment"), reserves)
        check("loss_cash_flows", [*cell, "period_end"], "payment", summed(due, [*cell, "period_end"], "payment"), where)
        dated = ["segment", "period_end"]
        check("cash_flows", dated, "payment", summed(due, dated, "payment"), f"{where} and kind == 'loss'")

        moves, steps = whole.table("event_roll_forward").query(f"kind == '{kind}'"), ["segment", "step"]
        check(f"{prefix}roll_forward", steps, "amount", summed(moves, steps, "amount"), "kind == 'loss'")
        assert_adds_up(summed(moves, "event", "amount"), summed(events, "event", f"{prefix}reserve"))
        opening = summed(moves[moves["step"] == "opening"], "event", "amount")
        assert_adds_up(opening, summed(prior.table("event_reserves"), "event", f"{prefix}reserve"))
    check("loss_reserves", cell, "case_reserve", summed(events, cell, "case"), "estimate == 'selected'")
    check("recovery_reserves", cell, "recoverable", pd.Series(0.0, summed(events, cell, "case").index))

    net = whole.table("event_net_reserves")
    assert_adds_up(
        summed(net, cell, "gross_reserve"), summed(net, cell, "ceded_reserve"), summed(net, cell, "net_reserve")
    )
    for row in whole.rows("event_effects"):
        assert row["rest"] == pytest.approx(
            rest.one("totals", row["segment"], kind="loss", estimate="selected")["reserve"]
        )
