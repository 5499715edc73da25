"""The seven steps from a log, on the small department of `support.study`. Every figure is worked by hand."""

import statistics
from datetime import date

import pytest
from pytest import approx

from reserveflow.errors import BookError
from support.study import SMALL, Studied, small_book


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return small_book(tmp_path_factory.mktemp("small"))


def more(table, *rows):
    return SMALL[table].rstrip(" ") + "".join(f"{' ' * 8 * SMALL[table].startswith(chr(10))}{row}\n" for row in rows)


def test_the_seven_steps(small):
    study = Studied(small)
    assert study.standards("claim_months") == {"intake": 2, "os1": 1, "os2": 3, "os3": 0}
    # E is closed: its ten minutes add cost to os2, and no count.
    assert study.standards() == approx({"intake": (120 + 360) / 2, "os1": 60, "os2": (40 + 20 + 120) / 3})
    assert study.standards("selected") == approx({"intake": 432, "os1": 108, "os2": 108, "os3": 108})
    assert study.standards("borrowed_from")["os3"] == "os2"
    assert "Band os3 of auto has no study data" in study.notes
    assert set(study.standards("cost_date").values()) == {date(2024, 2, 1)}
    assert not study.findings


@pytest.mark.slow
def test_a_segments_own_bands(small):
    study = Studied(small, book={"segments": {"auto": {"study": {"age_bands": {"new": 1, "old": 9}}}}})
    assert study.standards() == approx({"new": (120 + 60 + 40 + 360) / 4, "old": (20 + 120) / 2})
    assert study.standards("to_month") == {"new": 8}


@pytest.mark.slow
@pytest.mark.parametrize("choice", [{"exclude_offices": ["South"]}, {"offices": ["North"]}])
def test_an_office_left_out_takes_its_claims_and_hours(small, choice):
    assert Studied(small, **choice).standards() == approx({"intake": 120, "os1": 60, "os2": 60})


@pytest.mark.slow
def test_an_outage_takes_its_share_of_hours_and_claim_months(small):
    study = Studied(small, outages=[{"start": date(2024, 1, 13), "end": date(2024, 1, 15), "office": "North"}])
    minute = 4 * 60 * 43 / 44 / 100  # one working day is lost, and B's twenty minutes with it
    january = 22 / 23
    assert study.standards() == approx(
        {"intake": (60 * minute + 360) / (january + 1), "os1": 30 * minute, "os2": (10 * minute + 120) / (january + 2)}
    )


def test_a_valuation_inside_the_study_uses_the_work_so_far(small):
    study = Studied(small, as_of=date(2024, 1, 31))
    north, south = 240 * 23 / 44, 480 * 23 / 44
    assert study.standards() == approx({"intake": north * 60 / 80, "os2": (north * 20 / 80 + south) / 2})
    assert study.findings["study_unfinished"].severity == "warning"


@pytest.mark.slow
def test_a_valuation_before_the_study_has_only_selected_standards(small):
    assert not Studied(small, as_of=date(2023, 12, 31)).has("standards")
    study = Studied(small, as_of=date(2023, 12, 31), selected={"intake": 300, "os2": 50})
    assert "after the valuation date" in study.findings["study_not_begun"].message
    assert study.standards("selected") == {"intake": 300, "os1": 50, "os2": 50, "os3": 50}
    assert study.findings["band_borrowed"].severity == "warning"


@pytest.mark.slow
def test_dates_come_from_the_log_when_not_given(small):
    study = Studied(small, start=None, end=None)
    assert "2024-01-01 to 2024-02-29" in study.notes
    assert study.standards()["intake"] == approx(240)


@pytest.mark.slow
def test_standards_by_market(small):
    splits = Studied(small, split_by=["market"], credibility={"method": "none"})["split_standards"]
    intake = splits.query("age_band == 'intake'").set_index("value")
    assert intake["selected"].to_dict() == approx({"large": 120 * 1.8, "small": 360 * 1.8})


@pytest.mark.slow
def test_an_interrupted_entry_is_capped_before_the_share_is_taken(tmp_path):
    notes = [f"D,South,Adjuster,note,2024-01-17 09:{minute:02}:00,2" for minute in range(20)]
    study = Studied(
        small_book(tmp_path, activity=more("activity", *notes, "C,South,Adjuster,note,2024-02-06 09:00,200"))
    )
    minutes = [2] * 20 + [200]
    cap = statistics.mean(minutes) + 3 * statistics.stdev(minutes)
    assert study.standards()["intake"] == approx((120 + 480 * (90 + cap) / (160 + cap)) / 2)
    assert study["study_durations"].set_index("activity").loc["note", "minutes_removed"] == approx(200 - cap)


@pytest.mark.slow
def test_a_sample_of_offices_with_a_central_unit(tmp_path):
    book = small_book(
        tmp_path,
        claims=more("claims", "F,auto,2024-01-03,2024-01-08,,West,small,CA"),
        activity=more("activity", *(f"{claim},Desk,Adjuster,call,2024-01-11 09:00:00,30" for claim in "AF")),
        availability=more("availability", "Desk,Adjuster,2", "West,Adjuster,50"),
    )
    study = Studied(book)
    assert study.standards()["intake"] == approx((120 + 360 + 60) / 2)  # West's claim and the desk's work on it are out
    assert "stand for West" in study.notes


@pytest.mark.slow
def test_no_cost_is_lost_to_idle_staff_or_to_a_band_of_closed_claims(tmp_path):
    book = small_book(
        tmp_path,
        claims=more("claims", "F,auto,2015-01-03,2015-01-08,2016-01-01,South,small,FL"),
        activity=more("activity", "F,South,Clerk,filing,2024-01-11 09:00:00,30", "Z,South,Clerk,filing,2024-01-11,9"),
        positions=more("positions", "Clerk,1,true,40000"),
        availability=more("availability", "South,Clerk,1", "North,Clerk,3"),
    )
    study = Studied(book)
    standards = study["standards"]
    assert (standards["study_cost"] * standards["claim_months"]).sum() == approx(12 * 60 + 4 * 20)
    assert all(words in study.notes for words in ("count in os2", "Clerk in North", "not in claims"))


@pytest.mark.slow
def test_claims_without_offices_all_count(tmp_path):
    claims = "\n".join(line.rsplit(",", 3)[0] for line in SMALL["claims"].splitlines())
    book = small_book(tmp_path, claims=claims)
    assert Studied(book).standards()["intake"] == approx(240)
    assert Studied(book, exclude_offices=["South"]).findings["study_not_usable"].severity == "error"


@pytest.mark.slow
def test_missing_availability_is_a_warning(tmp_path):
    study = Studied(small_book(tmp_path, availability="office,position,recorded_share\nNorth,Adjuster,0.5\n"))
    assert study.standards()["intake"] == approx((120 + 180) / 2)
    assert "Adjuster in South" in study.findings["availability_missing"].message


@pytest.mark.slow
def test_a_study_without_positions_is_skipped_aloud(tmp_path):
    study = Studied(small_book(tmp_path, positions=None))
    assert not study.has("standards")
    assert "positions" in study.findings["study_incomplete"].message


@pytest.mark.slow
def test_dates_that_miss_the_log_block_the_run(small):
    finding = Studied(small, start=date(2023, 1, 1), end=date(2023, 2, 28)).findings["study_not_usable"]
    assert finding.severity == "error" and "[study] start" in finding.message


@pytest.mark.slow
def test_a_misspelt_office_is_refused(small):
    with pytest.raises(BookError, match="did you mean 'South'"):
        Studied(small, exclude_offices=["Souht"])


def test_a_segment_cannot_have_its_own_study(small):
    with pytest.raises(BookError, match=r"segments.auto.study.hours_per_year"):
        Studied(small, book={"segments": {"auto": {"study": {"hours_per_year": 1500}}}})


def test_a_year_is_spallas_1812_and_a_half_hours_unless_given(small):
    assert Studied(small, hours_per_year=None).standards()["os1"] == approx(60 * 2000 / 1812.5)
