import pytest

from reserveflow.alerts.settings import AlertSettings, ScheduleSettings
from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from support.books import write_book
from support.receivers import SECRET


@pytest.mark.parametrize(
    ("toml", "complaint"),
    [
        (f'[alerts]\nurls = ["{SECRET}"]', "entry 1 is neither an Apprise URL"),
        (f'[alerts]\nurl = ["json://{SECRET}"]', "did you mean 'urls'"),
        (f'[alerts]\nurls = [{{ to = "json://{SECRET}" }}]', "alerts.urls.0"),
        (f'[alerts]\nurls = ["json://{SECRET}]', "line 6"),
        ("[alerts]\nreserve_change = true", "reserve_change"),
        ('[schedule]\ncron = "0 6 5 1,4,7,10"', "five fields"),
        ('[schedule]\ncheck_cron = "0 25 * * *"', "bad hour"),
        ('[schedule]\ntimezone = "America/Chicgo"', "America/Chicago"),
        ('[cluster]\naddress = "scheduler"', "tcp://"),
    ],
)
def test_a_mistake_is_explained_without_the_secret(tmp_path, toml, complaint):
    with pytest.raises(BookError) as raised:
        load_book(write_book(tmp_path, f'[inputs]\nclaims = "claims.csv"\n{toml}'))
    assert complaint in str(raised.value)
    assert SECRET not in str(raised.value)


def test_settings_do_not_print_a_url():
    settings = AlertSettings(urls=[f"json://{SECRET}"])
    assert SECRET not in f"{settings} {settings!r} {settings.model_dump_json()}"


@pytest.mark.parametrize(("year_end", "months"), [(12, "1,4,7,10"), (1, "2,5,8,11"), (11, "3,6,9,12")])
def test_the_default_schedule_follows_the_fiscal_year(year_end, months):
    assert ScheduleSettings().run_cron(year_end) == f"0 6 5 {months} *"
