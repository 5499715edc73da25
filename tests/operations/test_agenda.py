from datetime import date, datetime

import pytest

from reserveflow.alerts.settings import ScheduleSettings
from reserveflow.book.load import load_book
from reserveflow.book.settings import Settings
from reserveflow.operations.serving.agenda import Agenda, extracts_stamp, quarter_before
from reserveflow.operations.serving.book_files import readable_settings
from support.books import write_book

at = datetime.fromisoformat


def settings(year_end_month=12, **schedule):
    return Settings.model_construct(name="Acme", year_end_month=year_end_month, schedule=ScheduleSettings(**schedule))


@pytest.mark.parametrize(
    ("moment", "timezone", "year_end_month", "as_of"),
    [
        ("2026-01-05T06:00Z", "UTC", 12, "2025-12-31"),
        ("2025-12-31T23:59Z", "UTC", 12, "2025-09-30"),
        ("2025-12-31T14:00Z", "Australia/Sydney", 12, "2025-12-31"),  # 01:00 on New Year's Day there
        ("2026-01-01T03:00Z", "America/Chicago", 12, "2025-09-30"),  # still New Year's Eve there
        ("2026-01-05T06:00Z", "UTC", 1, "2025-10-31"),
        ("2024-03-01T00:00Z", "UTC", 11, "2024-02-29"),
    ],
)
def test_the_quarter_before_a_scheduled_time(moment, timezone, year_end_month, as_of):
    assert str(quarter_before(at(moment), settings(year_end_month, timezone=timezone))) == as_of


def test_each_missed_quarter_is_owed_once_until_it_is_attended(tmp_path):
    agenda, daily, now = (
        Agenda(tmp_path),
        settings(cron="0 6 * * *", timezone="America/Chicago"),
        at("2025-08-01T00:00Z"),
    )
    assert agenda.missed(daily, now) == []
    agenda.follow_schedule(at("2025-03-10T00:00Z"), active=True)
    agenda.follow_schedule(now, active=True)
    assert agenda.missed(daily, now) == [at("2025-03-10T11:00Z"), at("2025-04-01T11:00Z"), at("2025-07-01T11:00Z")]
    agenda.note_scheduled_run(date(2025, 3, 31))
    assert agenda.missed(daily, now) == [at("2025-03-10T11:00Z"), at("2025-07-01T11:00Z")]


def test_a_time_at_the_stroke_of_a_new_quarter_is_not_skipped(tmp_path):
    agenda = Agenda(tmp_path)
    agenda.follow_schedule(at("2025-02-15T00:00Z"), active=True)
    missed = agenda.missed(settings(cron="0 0 1 * *"), at("2025-04-01T00:00Z"))
    assert missed == [at("2025-03-01T00:00Z"), at("2025-04-01T00:00Z")]


def test_nothing_is_owed_for_a_pause(tmp_path):
    agenda = Agenda(tmp_path)
    for day, active in [("2025-02-01", True), ("2025-03-01", False), ("2025-08-01", True)]:
        agenda.follow_schedule(at(f"{day}T00:00Z"), active)
    assert agenda.missed(settings(), at("2025-11-01T00:00Z")) == [at("2025-10-05T06:00Z")]


def test_a_close_ends_the_wait_of_its_quarter_and_earlier_ones(tmp_path):
    agenda = Agenda(tmp_path)
    agenda.closed(date(2025, 6, 30))
    assert list(tmp_path.iterdir()) == []
    for as_of in (date(2025, 9, 30), date(2025, 3, 31), date(2025, 6, 30)):
        agenda.wait(as_of, "stamp")
    agenda.closed(date(2025, 6, 30))
    assert agenda.waiting() == {date(2025, 9, 30): "stamp"}


def test_the_stamp_follows_the_extracts_and_the_settings_and_nothing_else(tmp_path):
    book = write_book(tmp_path / "book [1]", '[inputs]\nclaims = "claims*.csv"', claims="a")
    stamps = [extracts_stamp(book)]
    (book / "notes.txt").write_text("b")
    assert extracts_stamp(book) == stamps[0]
    for name, text in [("claims.csv", "ab"), ("claims2.csv", ""), ("book.toml", "broken")]:
        (book / name).write_text(text)
        stamps.append(extracts_stamp(book))
    assert len(set(stamps)) == 4


def test_alerts_outlast_a_broken_book(tmp_path):
    toml = 'year_end_month = 6\n[inputs]\nclaims = "c.csv"\n[alerts]\nurls = ["env:HOOK"]\n'
    good = load_book(write_book(tmp_path, toml)).settings

    write_book(tmp_path, toml + "[los]")
    assert readable_settings(tmp_path).alerts == good.alerts
    write_book(tmp_path, toml + "[not toml")
    assert readable_settings(tmp_path).alerts.urls == ()
