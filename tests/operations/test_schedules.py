"""A served book's runs start when its agenda, which reads the cron line with another library, expects them."""

import asyncio
from datetime import UTC, datetime
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from cronsim import CronSim

from reserveflow.errors import BookError

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def private_prefect(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
    monkeypatch.setenv("DO_NOT_TRACK", "1")


@pytest.mark.parametrize(
    "days",
    [
        "5 1,4,7,10 *",
        "L * *",
        "* * MON#2",
        "8-14 1,4,7,10 */7",
        "5-7 * 1-5",
        "*/2 * 1",
        "* 1,4,7,10 1#1,5#3",
    ],
)
def test_prefect_fires_at_the_agendas_times(days):
    from prefect.server.schemas.schedules import CronSchedule

    from reserveflow.operations.serving.deployments import prefect_cron

    cron, zone, now = f"0 6 {days}", "America/Chicago", datetime.now(UTC)
    given = prefect_cron(cron, zone)
    kept = CronSchedule(cron=given.cron, timezone=given.timezone, day_or=given.day_or)
    expected = islice(CronSim(cron, now.astimezone(ZoneInfo(zone))), 12)
    assert [each.timestamp() for each in asyncio.run(kept.get_dates(12, now))] == [e.timestamp() for e in expected]


@pytest.mark.parametrize("days", ["LW * *", "* * 5L", "* * 1#2,5", "15 * 1#2"])
def test_a_line_that_prefect_lacks_is_refused(days):
    from reserveflow.operations.serving.deployments import prefect_cron

    with pytest.raises(BookError, match="Prefect cannot follow"):
        prefect_cron(f"0 6 {days}", "UTC")
