from datetime import date

import pytest

from reserveflow.periods import Calendar
from support.extracts import by_rule, checked, ingested
from support.sound_book import SOUND

pytestmark = pytest.mark.slow

THEN = Calendar(date(2024, 9, 30))
TABLES = {name: SOUND[name] for name in ("claims", "transactions")} | {
    "triangles": "segment,measure,origin,age_months,value\nh,paid,2023,12,5\nh,paid,2023,24,6\nh,incurred,2023,12,9\n",
    "expenses": "period,paid_ulae\n2024Q2,100\n2024Q3,100\n2024Q4,100\n",
}


def edited(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


@pytest.fixture(scope="module")
def prior(tmp_path_factory):
    return ingested(tmp_path_factory.mktemp("prior"), THEN, **TABLES), THEN


@pytest.fixture(scope="module")
def found(tmp_path_factory, prior):
    surge = "".join(f"N{number},auto,2024-11-01,2024-11-01,,\n" for number in range(200))
    tables = {
        "claims": edited(
            TABLES["claims"] + surge + "back,auto,2024-02-01,2024-02-01,,\n",
            ("C1,auto,2024-01-02,2024-01-02,,40\n", ""),
            ("C3,auto", "C3,boat"),
            ("C5,auto,2024-01-06", "C5,auto,2023-01-06"),
        ),
        "transactions": edited(
            TABLES["transactions"],
            ("C1,2024-01-02,100,50,\n", ""),
            ("C7,2024-01-08,100", "C7,2024-01-08,130"),
            ("C9,2024-01-10", "C9,2024-03-10"),
            ("C365,2024-12-31,100", "C365,2024-12-31,999"),
        ),
        "triangles": edited(TABLES["triangles"], ("12,5", "12,4"), ("h,incurred,2023,12,9\n", "")),
        "expenses": edited(TABLES["expenses"], ("Q2,100", "Q2,110"), ("Q4,100", "Q4,120")),
    }
    return by_rule(checked(ingested(tmp_path_factory.mktemp("now"), **tables), prior=prior))


@pytest.mark.parametrize(
    ("rule", "count", "words"),
    [
        ("claims.vanished_claim", 1, "the previous claims.csv line 3: claim_id = 'C1'"),
        ("claims.changed_segment", 1, "segment = 'boat', segment_then = 'auto'"),
        ("claims.restated_history", 2, "accident_date = 2023-01-06, accident_date_then = 2024-01-06"),
        ("claims.volume_jump", 1, "97 rows a month since 2024-09-30, and 30 before"),
        ("transactions.restated_history", 3, "claim_id = 'C7', change_in_paid = 30"),
        ("triangles.restated_history", 1, "value = 4, value_then = 5"),
        ("triangles.vanished_triangle", 1, "h, accident incurred"),
        ("expenses.restated_history", 1, "paid_ulae = 110, paid_ulae_then = 100"),
    ],
)
def test_a_change_to_history_is_a_warning_unless_a_material_claim_is_lost(found, rule, count, words):
    assert (found[rule].severity, found[rule].count) == ("error" if "vanished_claim" in rule else "warning", count)
    assert words in found[rule].example_rows


def test_the_same_history_in_another_order_is_no_change(tmp_path, prior):
    header, *rows = TABLES["transactions"].splitlines(keepends=True)
    extracts = ingested(tmp_path, **TABLES | {"transactions": header + "".join(reversed(rows))})
    assert set(by_rule(checked(extracts, prior=prior))) == set()
