"""Analyses as part of a run: what they take from the close, and that they never get in its way."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from reserveflow.analyses.registry import METHODS, Method
from reserveflow.book.load import book_from
from reserveflow.errors import BookError
from reserveflow.simulate import Simulation
from support.analyses import Answer, answer, changed
from support.books import example, run_book, write_book
from support.command import call, call_json

# Paid factors are 1.6 and 1.25, so each year pays 50%, 30% and 20%, and the ultimates are 200, 240 and 280.
TRIANGLE = "segment,measure,origin,age_months,value\n" + "".join(
    f"auto,paid,{origin},{12 * age},{paid}\n"
    for origin, row in {2022: (100, 160, 200), 2023: (120, 192), 2024: (140,)}.items()
    for age, paid in enumerate(row, 1)
)
PREMIUM = "segment,origin,earned_premium\nauto,2022,300\nauto,2023,400\nauto,2024,500\n"
SMALL = """
as_of = 2024-12-31
inputs = { triangles = { path = "triangles.csv", cumulative = true }, exposure = "exposure.csv" }
loss = { estimates.paid.method = "chain_ladder", estimates.paid.tail = 1, selected.paid = 1 }
company.discount_rate = 0.05
statement.as_of = 2024-12-31
statement.surplus = { unpaid = 168, paid = 1, earned_premium = 500, surplus = 250, restated_prior_unpaid = 1 }

[analyses]
sale = { method = "valuation", years = 1, unearned_share = 0, acquisition_expense = 0.3, general_expense = 0, tax_rate = 0.5, required_returns = 0 }
rates = { method = "expense_loads", fixed_expense = 0.1, variable_expense = 0.2, loss_trend = 0.1 }
margin = { method = "profit_margin", investment_tax = 0, underwriting_tax = 0, market_prices = 0.1, co_moments = [0] }
no_sizes = { method = "retro_plan" }
misspelt = { method = "cycle", segments = ["Auto"] }
"=<b>odd</b>" = { method = "solvency", reserve_cv = 0.1, simulations = 100 }
"""  # noqa: E501
FIRST_LOOK = "".join(
    f'\n[analyses.{method}]\nmethod = "{method}"\n'
    for method in ("valuation", "solvency", "expense_loads", "retro_plan")
)


def of(run, name):
    return Answer(run.tables.table, name)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = write_book(tmp_path_factory.mktemp("small"), SMALL, triangles=TRIANGLE, exposure=PREMIUM)
    return run_book(folder, folder / "runs")


@pytest.mark.slow
def test_a_valuation_on_the_close_by_hand(small):
    sale = of(small, "sale")
    # Reserves of 48 + 140 fall to 56; the new year's 60% of 500 leaves 150, and then 60.
    assert sale["opening_reserves"] == approx(188)
    assert sale.column("closing_reserves") == approx([206, 60, 0])
    income = 0.05 * np.array([188 + 206 + 50, 206 + 60, 60]) / 2
    assert sale["value", 0] == approx(250 - (188 - 168) / 2 + (50 + income.sum()) / 2 - 0.05 * 500 / 3)
    sources = sale.inputs["source"]
    assert set(sources[["lines.auto.premium", "lines.auto.run_off", "net_worth", "taxable_yield"]]) == {"run"}
    assert (sources["tax_rate"], sources["capital_spread"], sale.rules) == ("book", "default", set())


@pytest.mark.slow
def test_rates_and_margins_on_the_close_by_hand(small):
    trended = np.array([200, 240, 280]) @ 1.1 ** np.array([3.5, 2.5, 1.5]) / 1200
    assert of(small, "rates")["split_change"] == approx((trended + 0.1) / 0.8 - 1)
    assert of(small, "rates").column("share_paid") == approx([0.5, 0.3, 0.2])
    assert of(small, "margin")["margin"] == approx(-0.05 * 188 / 500)


@pytest.mark.slow
def test_one_that_fails_is_a_warning_with_its_remedy(small):
    assert small.status == "ok"
    assert of(small, "no_sizes").rules == {"analysis_failed"} and of(small, "no_sizes").figures.empty
    assert "give `claim_mean` and `claim_cv`" in of(small, "no_sizes").message
    assert "did you mean 'auto'" in of(small, "misspelt").message


@pytest.mark.slow
def test_each_has_a_page_and_a_sheet_and_its_name_stays_text(small):
    import openpyxl

    page = (small.path / "report.html").read_text(encoding="utf-8")
    assert page.count('<article id="analysis-') == 6 and "<b>odd" not in page
    sheet = openpyxl.load_workbook(small.path / "reserves.xlsx")["sale analysis"]
    assert any(cell.value == approx(of(small, "sale")["value", 0]) for row in sheet.rows for cell in row)
    assert sheet._charts


@pytest.mark.slow
def test_they_verify_and_only_a_changed_one_runs_again(small):
    assert call("verify", small.path).exit_code == 0
    folder = small.path.parent.parent
    write_book(folder, SMALL.replace("loss_trend = 0.1", "loss_trend = 0.2"))
    timings = run_book(folder, folder / "runs").manifest.timings
    assert [each.segment for each in timings if each.stage == "run_analysis" and not each.cached] == ["rates"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo's book with no input that the run could supply, and again with one selection changed."""
    folder = tmp_path_factory.mktemp("demo")
    Simulation(claims=2_000, seed=1, reinsured=True).write_book(folder)
    book = folder / "book.toml"
    others = """
[analyses.classes]
method = "class_test"
[analyses.account]
method = "experience_rating"
segments = ["workers_comp"]
expected_losses = 1e6
credibility_constant = 1e6
experience_years = 2
"""
    text = book.read_text(encoding="utf-8") + FIRST_LOOK + others
    runs = []
    for tail in (1.0, 1.3):
        selection = f'estimates.paid = {{ method = "mack", tail = {tail} }}\nselected.paid = 1\n'
        book.write_text(f"{text}\n[segments.workers_comp.loss]\n{selection}", encoding="utf-8")
        runs.append(run_book(folder, folder / "runs"))
    return runs


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "figure", "direction", "supplied"),
    [
        ("valuation", ("value", 0.1), -1, "lines.property.reserves lines.property.premium lines.property.ulae_ratio"),
        ("solvency", ("chance_of_failure", "base"), 1, "reserves reserve_cv payout loss_ratio claim_mean claim_cv"),
        ("expense_loads", "split_change", 1, "loss_ratio ulae_ratio payout"),
        ("retro_plan", "basic_premium", -1, "loss_ratio loss_conversion claims"),
    ],
)
def test_on_the_demo_they_start_from_the_close_and_a_selection_moves_them(demo, name, figure, direction, supplied):
    before, after = (of(run, name) for run in demo)
    assert set(before.inputs.loc[supplied.split(), "source"]) == {"run"} and "book" not in set(before.inputs["source"])
    assert "analysis_placeholders" in before.rules
    assert direction * (after[figure] - before[figure]) > 0.01 * abs(before[figure])


@pytest.mark.slow
def test_the_valuation_opens_with_the_net_reserves(demo):
    net, valuation = demo[0].tables.table("net_reserves"), of(demo[0], "valuation")
    assert valuation["opening_reserves"] == approx(net["net"].sum()) and net["net"].sum() < net["gross"].sum()
    assert "net of reinsurance" in valuation.inputs.at["lines.property.reserves", "description"]
    assert "net reserves" in of(demo[0], "solvency").inputs.at["reserve_cv", "description"]
    assert "analysis_ceded_premium" in valuation.rules  # the demo gives no ceded premium


@pytest.mark.slow
def test_new_business_is_net_where_the_book_has_its_ceded_premium(tmp_path):
    """A quarter of losses is ceded, for a fifth of the premium. A statement has the cover in its surplus already."""
    treaties = """
reinsurance.treaties = [
    { name = "Quota", kind = "quota_share", start = 2022-01-01, ceded = 0.25 },
    { name = "Old years", kind = "adverse_development", start = 2024-01-01, retention = 84, limit = 30, rank = 2 },
]
[analyses]
gross = { method = "valuation", new_business = "gross", years = 1 }
run_off = { method = "valuation", years = 0, unearned_share = 0, tax_rate = 0, required_returns = 0, taxable_yield = 0 }
"""
    premium = "segment,origin,earned_premium,ceded_premium\nauto,2022,300,60\nauto,2023,400,80\nauto,2024,500,100\n"
    folder = write_book(tmp_path, SMALL.replace("[analyses]", treaties), triangles=TRIANGLE, exposure=premium)
    run = run_book(folder, folder / "runs")
    sale, gross = of(run, "sale"), of(run, "gross")
    cover = run.tables.table("net_reserves")["retroactive"].sum()
    assert cover > 10 and sale["opening_reserves"] == gross["opening_reserves"] == approx(0.75 * 188 - cover)
    assert (sale["written_premium", 2025], sale["incurred", 2025]) == approx((400, 0.75 * 0.6 * 500))
    assert gross["written_premium", 2025] == approx(500) and "analysis_ceded_premium" not in sale.rules | gross.rules
    assert of(run, "run_off")["value", 0] == approx(250 - (0.75 * 188 - 168))
    assert of(run, "margin")["margin"] == approx(-0.05 * sale["opening_reserves"] / 400)
    assert of(run, "rates")["split_change"] > 0.1 / 0.8 + 0.6 / 0.8 - 1  # rates stay gross


@pytest.mark.slow
def test_without_ceded_premium_reinsurers_get_the_same_share_of_premium_as_of_losses(tmp_path):
    quota = (
        'reinsurance.treaties = [{ name = "Q", kind = "quota_share", start = 2022-01-01, ceded = 0.25 }]\n[analyses]'
    )
    folder = write_book(tmp_path, SMALL.replace("[analyses]", quota), triangles=TRIANGLE, exposure=PREMIUM)
    sale = of(run_book(folder, folder / "runs"), "sale")
    assert (sale["written_premium", 2025], sale["incurred", 2025]) == approx((375, 0.6 * 375))
    assert sale.rules == {"analysis_ceded_premium"}


@pytest.mark.slow
def test_a_layer_caps_the_claims_of_new_business_and_no_page_names_a_claim(tmp_path):
    """Half the claims cost 1,000 and half 9,000, of which 3,000 is kept."""
    days = {f"CLAIM-{n}-X": f"{2022 + n % 3}-{1 + n % 11:02}-15" for n in range(90)}
    claims = [f"{name},auto,{day},{day},{day}" for name, day in days.items()]
    entries = [f"{name},{day},{(1000, 9000)[n % 2]},0" for n, (name, day) in enumerate(days.items())]
    book = """
    as_of = 2024-12-31
    inputs = { claims = "claims.csv", transactions = "transactions.csv", exposure = "exposure.csv" }
    loss.estimates.paid = { method = "chain_ladder", tail = 1 }
    reinsurance.treaties = [{ name = "Layer", kind = "excess", start = 2022-01-01, retention = 3000 }]
    analyses.capital = { method = "solvency", reserve_cv = 0.1, simulations = 100 }
    [analyses.account]
    method = "experience_rating"
    claim_ids = ["CLAIM-1-X", "CLAIM-2-X"]
    expected_losses = 9000
    credibility_constant = 9000
    """
    tables = {
        "claims": "\n".join(["claim_id,segment,accident_date,report_date,close_date", *claims]),
        "transactions": "\n".join(["claim_id,date,paid,case_change", *entries]),
        "exposure": "segment,origin,earned_premium\nauto,2022,250000\nauto,2023,250000\nauto,2024,250000\n",
    }
    run = run_book(write_book(tmp_path, book, **tables), tmp_path / "runs")
    sizes = of(run, "capital").inputs.loc[["claim_mean", "claim_cv"], "value"]
    assert [float(each.replace(",", "")) for each in sizes] == approx([2000, 0.5])
    assert of(run, "account").inputs.at["claim_ids", "value"] == "2 claims"
    assert "CLAIM-1-X" not in (run.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("in_proportion", [False, True])
def test_claim_sizes_are_developed_and_trended(tmp_path, in_proportion):
    """Claims of 1,000 and 3,000 in today's money grow 10% a year. Each is reserved at half, and paid a year later."""
    claims, entries = ["claim_id,segment,accident_date,report_date,close_date"], ["claim_id,date,paid,case_reserve"]
    for year in range(2019, 2025):
        for number in range(48):
            name, month = f"{year}-{number}", f"{number // 4 + 1:02}"
            size = (1000, 3000)[number % 2] * 1.1 ** (year - 2024)
            claims.append(f"{name},auto,{year}-{month}-27,{year}-{month}-28,{year + 1}-{month}-28")
            entries += [f"{name},{year}-{month}-28,0,{size / 2}", f"{name},{year + 1}-{month}-28,{size},0"]
    book = """
    as_of = 2024-12-31
    inputs = { claims = "claims.csv", transactions = "transactions.csv" }
    loss.estimates.incurred = { method = "chain_ladder", measure = "incurred" }
    [analyses]
    charges = { method = "insurance_charges", expected_claims = 1, limit = 2000, curve = "observed" }
    trend = { method = "limited_trend", cost_factor = 1.1, limits = 2000, curve = "lognormal" }
    """
    if in_proportion:
        book += "[claim_sizes]\nopen_claim_cv = 0"
    folder = write_book(tmp_path, book, claims="\n".join(claims), transactions="\n".join(entries))
    run = run_book(folder, folder / "runs")
    charges = of(run, "charges")
    assert call("verify", run.path).exit_code == 0
    assert charges["expected_losses"] == approx(2000, rel=0.001)
    if in_proportion:  # by default, a rise that is borrowed from a smaller claim is damped
        assert charges["share_above_the_limit"] == approx(0.25, rel=0.001)
        assert float(of(run, "trend").inputs.at["claim_cv", "value"]) == approx(0.5, rel=0.001)


@pytest.mark.slow
def test_claims_are_those_of_the_extracts(demo):
    folder = demo[0].path.parent.parent
    claims = pd.read_csv(folder / "claims.csv", index_col="claim_id").query("report_date <= '2025-09-30'")
    entries = pd.read_csv(folder / "transactions.csv").query("date <= '2025-09-30'")
    signs = {"paid": 1, "case_change": 1, "dcc_paid": 1, "dcc_case_change": 1, "recovery": -1}
    size = sum(sign * entries[name].fillna(0) for name, sign in signs.items() if name in entries)
    claims = claims.assign(size=size.groupby(entries["claim_id"]).sum().round(4))
    claims = claims.query("size > 0 and segment == 'workers_comp'")
    assert of(demo[0], "account")["actual", "all"] == approx(claims.query("accident_date >= '2024'")["size"].sum())
    recent = claims.query("accident_date >= '2021'")
    table = pd.crosstab(recent["state"], recent["size"] > recent["size"].quantile(0.75))
    assert of(demo[0], "classes")["p_value", "workers_comp"] == approx(stats.chi2_contingency(table, False).pvalue)


@pytest.mark.parametrize(
    ("name", "analysis", "figure", "value"),
    [
        ("sturgis", "valuation", ("value", 0.1), 76_114),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [
                ("arata", "black_lung", ("annuity", "alone"), 11.47),
                ("fiebrink", "poisson", "net_insurance_charge", 0.1354),
                ("robertson", "hundredfold", ("basic_factor", 10_000), 10),
                ("stergiou", "few_fixed", ("offset", 0.09), 23.838),
                ("carlson", "account", "modification", 1.07333),
                ("denuit-lambert", "table_b1", ("premium: 1 claim", 1), 171.69),
                ("venezian", "drivers", "bad_after_an_accident", 0.4408),
                ("kozik-larson", "three_moments", "margin", -0.020039),
                ("scheel", "frontier", ("risk", 0.005), 0.007255),
            ]
        ),
    ],
)
def test_an_example_runs_alone_and_verifies(tmp_path, recwarn, name, analysis, figure, value):
    assert call("init", tmp_path / "book", "--example", name).exit_code == 0
    result = call_json("run", tmp_path / "book", "--direct")
    assert not [each for each in recwarn if "Pydantic" in str(each.message)]
    assert (result["status"], result["findings"]) == ("ok", {"error": 0, "warning": 0})
    found = Answer(lambda table: pd.read_parquet(f"{result['run_dir']}/tables/{table}.parquet"), analysis)
    assert found[figure] == approx(value, rel=0.001)
    assert call("verify", result["run_dir"]).exit_code == 0


@pytest.mark.slow
def test_a_book_with_no_analyses_imports_none(tmp_path):
    script = f"""
import sys
from reserveflow.cli.app import app
app(["run", {str(example("taylor-ashe"))!r}, "--direct", "--out", {str(tmp_path)!r}], standalone_mode=False)
assert "reserveflow.flows.close" in sys.modules and "reserveflow.analyses" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_a_fault_of_ours_in_an_analysis_is_only_a_warning(monkeypatch):
    def broken(options, sheet):
        raise ZeroDivisionError("no years")

    monkeypatch.setitem(METHODS.all(), "cycle", Method(METHODS["cycle"].options, broken))
    found = answer(method="cycle")
    assert found.rules == {"analysis_failed"} and "ZeroDivisionError (no years)" in found.message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "analyses.a: an analysis is a table with a `method`"),
        ({"method": "valuaton"}, "did you mean 'valuation'"),
        ({"method": "valuation", "tax_rate": 21}, "analyses.a.tax_rate: it must be from 0 to 0.99; write 21% as 0.21"),
        ({"method": "valuation", "lines": {"x": {"premum": 1}}}, "analyses.a.lines.x: unknown key 'premum'"),
        ({"method": "solvency", "payout": [0.5, 0.3]}, "analyses.a.payout: these shares add up to 0.8"),
        ({"method": "solvency", "frequency": 0.1}, "add premium"),
        ({"method": "limited_trend"}, "analyses.a.cost_factor: this key is required"),
        ({"method": "limited_trend", "cost_factor": 0.06}, "write 6% as 1.06"),
        ({"method": "claim_sizes", "claims": [1, "x"]}, "analyses.a.claims.1: "),
    ],
)
def test_a_wrong_key_is_named(tmp_path, keys, words):
    with pytest.raises(BookError) as raised:
        book_from({"format": 1, "name": "Test", "analyses": {"a": keys}}, tmp_path)
    assert words in str(raised.value) and str(raised.value).count("\n") == 1


@pytest.mark.parametrize(
    ("book", "name", "changes", "words"),
    [
        ("fiebrink", "poisson", {"minimum": 0.9}, "lower `minimum` or raise `maximum`"),
        ("fiebrink", "poisson", {"maximum": 0.8}, "no basic premium balances the plan at 0.845"),
        ("fiebrink", "poisson", {"count_cv": 0.1}, "`count_cv` is below the 0.183"),
        ("sturgis", "valuation", {"lines": {"a": {"premium": 1}}}, "add `lines.a.loss_ratio`, which the run cannot"),
        ("arata", "first_trial", {"commission": None}, "add `commission`"),
        ("scheel", "frontier", {"returns": {"a": "cash", "b": "bnds"}, "later_returns": None}, "did you mean 'bonds'"),
        (
            "scheel",
            "frontier",
            {"returns": {"a": "cash", "b": [0.1]}, "later_returns": None},
            "`returns.b` has 1 values",
        ),
        ("venezian", "drivers", {"groups": {"a": {"miles": 1}}}, "give bad_until: a, or more `observed` bands"),
    ],
)
def test_what_cannot_be_done_says_what_to_change(book, name, changes, words):
    found = changed(book, name, **changes)
    assert found.status == "failed" and words in found.message
