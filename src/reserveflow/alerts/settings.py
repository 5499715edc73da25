"""The `[alerts]`, `[schedule]` and `[cluster]` tables of `book.toml`: how a book is run, never what it computes."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ConfigDict, Field, SecretStr, field_validator

from reserveflow.options import Options, unknown


class AlertSettings(Options):
    """A blocked, failed or crashed run always alerts. `reserve_change` is a share of the prior reserve."""

    model_config = ConfigDict(hide_input_in_errors=True)

    urls: tuple[SecretStr, ...] = ()
    on_warning: bool = False
    on_success: bool = False
    reserve_change: float | None = Field(default=None, ge=0, strict=True)

    @field_validator("urls", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("urls")
    @classmethod
    def _url_or_variable(cls, urls: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        for number, url in enumerate(urls, 1):
            text = url.get_secret_value()
            if "://" not in text and not (text.startswith("env:") and text[4:].isidentifier()):
                raise ValueError(f"entry {number} is neither an Apprise URL (mailtos://..., slack://...) nor env:NAME")
        return urls


class ScheduleSettings(Options):
    """When `serve` runs and checks the book. `"off"` leaves that to triggers."""

    cron: str | None = None
    check_cron: str = "0 5 * * *"
    timezone: str = "UTC"
    time_limit_minutes: float = Field(default=120, gt=0, le=10_080)
    retries: int = Field(default=2, ge=0, le=10)
    retry_minutes: float = Field(default=10, ge=0, le=1_440)

    def run_cron(self, year_end_month: int) -> str:
        """By default, 06:00 on the fifth day after each fiscal quarter end."""
        months = sorted((year_end_month + 3 * quarter) % 12 + 1 for quarter in range(4))
        return self.cron or f"0 6 5 {','.join(map(str, months))} *"

    @field_validator("cron", "check_cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        from cronsim import CronSim, CronSimError

        if cron != "off":
            try:
                if len(cron.split()) != 5:
                    raise CronSimError("it needs five fields")
                CronSim(cron, datetime(2000, 1, 1))
            except CronSimError as error:
                raise ValueError(
                    f"{cron!r} is not a cron schedule ({str(error).lower()}); "
                    'write minute, hour, day, month and weekday, like "0 6 5 1,4,7,10 *", or "off"'
                ) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(unknown("time zone", name, available_timezones())) from None
        return name


class ClusterSettings(Options):
    """`address` is a Dask scheduler's, like `tcp://scheduler:8786`. Segments are then reserved on its workers."""

    address: str | None = None

    @field_validator("address")
    @classmethod
    def _with_protocol(cls, address: str) -> str:
        if "://" not in address:
            raise ValueError("give the scheduler's protocol, host and port, like tcp://scheduler:8786")
        if "@" in address or "?" in address:
            raise ValueError("Dask takes no login or options in its address; write it like tcp://scheduler:8786")
        return address
