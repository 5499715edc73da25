"""Random books under a whole programme: what must add up, and the treaties worked out again one claim at a time."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserveflow.reinsurance import from_tables
from reserveflow.reinsurance.results import totals
from support.books import write_book
from support.net import CLAIM_INPUTS, csv, netted, treaty

AS_OF = date(2024, 12, 31)
PROGRAMME = "".join(
    [
        "[company]\ndiscount_rate = 0.04\n[reinsurance]\nsimulations = 200\n",
        treaty("Low", start="2020-07-01", retention=300, limit=400, placed=0.9),
        treaty("High", start="2020-01-01", retention=700, limit=1000, aggregate_deductible=200, reinstatements=1),
        treaty("Quota", "quota_share", "2021-04-01", ceded=0.3, rank=2, segments=["a"]),
        treaty("Stop", "stop_loss", "2020-01-01", retention=6000, limit=2500, placed=0.5),
        treaty("Cover", "adverse_development", "2023-01-01", retention=2000, limit=9000),
    ]
)
BRIDGE = ["gross", "recoveries", "ceded", "net"]
pytestmark = pytest.mark.slow


def random_claims(seed):
    random, claims, entries = np.random.default_rng(seed), [], []
    for number in range(400):
        happened = date(2020, 1, 1) + timedelta(int(random.integers(1826)))
        day, size = happened + timedelta(int(random.exponential(60))), int(80 * (1 + random.pareto(1.5)))
        claims.append((f"C{number:03}", "ab"[number % 2], happened, day))
        case, payments = 0, int(random.integers(1, 5))
        for left in range(payments, -1, -1):
            paid, now = size // payments * (left < payments), int(size * left / payments * random.lognormal(0, 0.4))
            entries.append((claims[-1][0], day, paid, now - case, paid // 10, 0))
            case, day = now, day + timedelta(1 + int(random.exponential(200)))
        entries += [(claims[-1][0], day, 0, 0, 0, size // 4)] * (random.random() < 0.2)
    return claims, entries


def valued(folder, claims, entries, programme=PROGRAMME):
    return netted(
        write_book(
            folder,
            f"as_of = {AS_OF}\n{CLAIM_INPUTS}{programme}",
            claims=csv("claim_id,segment,accident_date,report_date", claims),
            transactions=csv("claim_id,date,paid,case_change,dcc_paid,recovery", entries),
        )
    )


@pytest.fixture(scope="module", params=[1, 2, 3])
def book(request, tmp_path_factory):
    claims, entries = random_claims(request.param)
    draws = {}

    def watching(bridge, gross, deviations, *rest):
        draws.update(deviations)
        return totals.total_tables(bridge, gross, deviations, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(from_tables, "total_tables", watching)
        return claims, entries, valued(tmp_path_factory.mktemp("book"), claims, entries), draws


def by_hand(claims, entries, day, incurred):
    """Each treaty's ceded loss at a date, and what the others leave on the accidents that the last one covers."""

    def layer(amount, retention, limit):
        return min(max(amount - retention, 0), limit)

    amounts, ceded, in_high, kept = Counter(), Counter(), Counter(), Counter()
    for claim, when, paid, case, _, recovery in entries:
        amounts[claim] += (paid - recovery + case * incurred) * (when <= day)
    for claim, segment, happened, _ in sorted(claims, key=lambda each: (each[2], each[0])):
        low, before = 0.9 * layer(amounts[claim], 300, 400) * (happened >= date(2020, 7, 1)), in_high[happened.year]
        in_high[happened.year] += layer(amounts[claim], 700, 1000)
        high = layer(in_high[happened.year], 200, 2000) - layer(before, 200, 2000)
        quota = 0.3 * (amounts[claim] - low - high) * (segment == "a" and happened >= date(2021, 4, 1))
        ceded.update({"Low": low, "High": high, "Quota": quota})
        kept[happened.year] += amounts[claim] - low - high - quota
    stopped = {year: 0.5 * layer(amount, 6000, 2500) for year, amount in kept.items()}
    earlier = sum(kept[year] - stopped[year] for year in kept if year < 2023)
    if day >= date(2023, 1, 1):
        ceded["Cover"] = layer(earlier - by_hand(claims, entries, date(2022, 12, 31), False)[1], 2000, 9000)
    return {"Cover": 0, **ceded, "Stop": sum(stopped.values())}, earlier


def test_ceded_paid_and_incurred_are_exact_at_every_quarter_end(book):
    claims, entries, results, _ = book
    moves = results("ceded_movements", "kind == 'loss'")
    for day in pd.date_range("2020-01-01", AS_OF, freq="QE").date:
        to_date = moves[moves["month_end"] <= day].groupby("treaty")[["paid", "incurred"]].sum()
        for column in to_date:
            expected, _ = by_hand(claims, entries, day, column == "incurred")
            assert {name: to_date[column].get(name, 0) for name in expected} == approx(expected, abs=1e-3), day
    assert sum(amount > 0 for amount in expected.values()) == 5


def test_gross_is_recoveries_and_ceded_and_net_everywhere(book):
    *_, results, draws = book
    key = ["segment", "kind", "origin"]
    reserves, flows, cells = results("net_reserves"), results("net_cash_flows"), results("net_triangles")
    for rows in (reserves, flows):
        assert list(rows["gross"]) == approx(list(rows[BRIDGE[1:]].sum(axis=1)), abs=1e-6)
    assert list(cells["gross_paid"]) == approx(list(cells.eval("recoveries + ceded_paid + net_paid")), abs=1e-5)
    cells = cells.query("kind == 'loss'")
    assert list(cells["gross_case"]) == approx(list(cells.eval("ceded_case + net_case")), abs=1e-5)

    reserves = reserves.set_index(key)
    timed = flows.groupby(key)[BRIDGE].sum().reindex(reserves.index, fill_value=0)
    assert timed.to_numpy() == approx(reserves[BRIDGE].to_numpy(), abs=1e-5)
    by_treaty = results("ceded_reserves").groupby(key)["reserve"].sum().reindex(reserves.index, fill_value=0)
    assert list(by_treaty) == approx(list(reserves["ceded"]), abs=1e-6)
    selected = results("loss_reserves", "estimate == 'selected'")["reserve"]
    assert list(reserves.query("kind == 'loss'")["gross"]) == approx(list(selected))
    assert reserves["recoveries"].sum() > 0 and reserves["net"].sum() > 0

    for gross, *parts, _retroactive in draws.values():
        assert gross == approx(np.sum(parts, axis=0)) and all(abs(part.mean()) < 1e-6 for part in parts)
    assert 0 < draws["a", "loss"][3].std() < draws["a", "loss"][0].std()
    company = results("company_net_totals", "kind == 'all'").set_index("basis")
    for column in ("reserve", "discounted_reserve"):
        assert company.at["gross", column] == approx(company.loc[BRIDGE[1:], column].sum())


def test_the_order_of_rows_changes_nothing(book, tmp_path):
    claims, entries, results, _ = book
    shuffled = ([rows[at] for at in np.random.default_rng(0).permutation(len(rows))] for rows in (claims, entries))
    again = valued(tmp_path, *shuffled)
    for table in ("net_reserves", "ceded_reserves", "net_cash_flows", "net_percentiles", "layer_use"):
        pd.testing.assert_frame_equal(results(table), again(table), check_exact=True)


def test_no_figure_depends_on_a_name_or_on_the_order_of_the_rows(tmp_path):
    claims, entries = random_claims(1)
    latest = [each for each in claims if date(2024, 1, 1) < each[2] < date(2024, 10, 1)]

    def figures(a, b, storm, fire, step):
        events = "".join(
            f"[events.{name}]\nclaims = {[each[0] for each in own]}\n"
            for name, own in ((storm, latest[:12]), (fire, latest[12:24]))
        )
        renamed = [(claim, {"a": a, "b": b}[segment], *days) for claim, segment, *days in claims]
        programme = PROGRAMME.replace("['a']", f"['{a}']") + events
        results = valued(tmp_path / a, renamed[::step], entries[::step], programme)
        assert results("event_reserves")["std_error"].any()
        tables = ("company_net_totals", "company_net_percentiles", "company_percentiles", "layer_use")
        return np.concatenate([results(name).select_dtypes("float").to_numpy().ravel() for name in tables])

    np.testing.assert_allclose(figures("a", "b", "e", "f", 1), figures("z", "y", "x", "w", -1), rtol=1e-9, atol=1e-6)
