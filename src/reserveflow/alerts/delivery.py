"""Sends an alert through Apprise, and records how that went.

A URL is a secret. A destination is named by its place in `urls`, and no text of Apprise's is ever repeated.
"""

import json
import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import partial
from operator import not_
from pathlib import Path
from typing import Any

from tenacity import Retrying, retry_if_result, stop_after_attempt, wait_exponential

from reserveflow.alerts.messages import Alert
from reserveflow.alerts.settings import AlertSettings
from reserveflow.alerts.state import state_file

ATTEMPTS = 3
FIRST_WAIT_SECONDS = 1  # and four times as long before the next attempt
ATTEMPT_SECONDS = 30
ENCODING = "in a password, write # / ? @ : % as %23 %2F %3F %40 %3A %25"
NO_CONNECTION = "the connection or the login failed"
ROUTE = (
    " Check the host and the login, and the proxy (https_proxy); where the company inspects TLS, "
    "name its certificates in REQUESTS_CA_BUNDLE."
)

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Destination:
    """`url` is empty if its environment variable is not set."""

    label: str
    url: str = field(repr=False)


@dataclass(frozen=True)
class Delivery:
    to: str
    delivered: bool
    attempts: int
    problem: str = ""


def destinations(settings: AlertSettings) -> list[Destination]:
    found = []
    for number, secret in enumerate(settings.urls, 1):
        url = secret.get_secret_value().strip()
        if url.startswith("env:") and url[4:].isidentifier():
            found.append(Destination(url, os.environ.get(url[4:], "").strip()))
        else:
            scheme = re.match(r"\w{1,20}://", url)
            found.append(Destination(f"url {number}" + (f" ({scheme[0]})" if scheme else ""), url))
    return found


def send(alert: Alert, to: Destination, out: Path, warn: Warn) -> Delivery:
    """Never raises: an alert that cannot be sent or recorded must not change how a run ends."""
    try:
        with _library_logs_withheld():
            delivery = _deliver(alert, to)
    except Exception as error:
        delivery = Delivery(to.label, False, 1, f"Apprise raised {type(error).__name__}")
    if not delivery.delivered:
        advice = ROUTE if NO_CONNECTION in delivery.problem else ""
        warn(f"The alert to {to.label} was not delivered: {delivery.problem}.{advice}")
    try:
        _record(alert, delivery, out)
    except OSError as error:
        warn(f"The alert to {to.label} could not be recorded: {error.strerror}.")
    return delivery


def _deliver(alert: Alert, to: Destination) -> Delivery:
    if not to.url:
        return Delivery(to.label, False, 0, "that environment variable is not set")
    import apprise

    # With no images, so that opening an alert fetches nothing.
    asset = apprise.AppriseAsset(
        app_id="reserveflow", app_desc="reserveflow", app_url="", image_url_mask="", image_url_logo=""
    )
    service = apprise.Apprise(asset=asset)
    if not service.add([to.url]):
        return Delivery(to.label, False, 0, f"Apprise does not understand the URL ({ENCODING})")
    retrying = Retrying(
        retry=retry_if_result(not_),
        stop=stop_after_attempt(ATTEMPTS),
        wait=wait_exponential(FIRST_WAIT_SECONDS, exp_base=4),
        retry_error_callback=lambda last: last.outcome and last.outcome.result(),
    )
    options: dict[str, Any] = {"body_format": "text", "timeout": ATTEMPT_SECONDS, "log_level": logging.WARNING}
    result: Any = retrying(partial(service.notify, alert.body, alert.title, alert.level, **options))
    if result:
        return Delivery(to.label, True, retrying.statistics["attempt_number"])
    log = " ".join(entry.message for each in result.results for entry in each.logs())
    return Delivery(to.label, False, ATTEMPTS, f"{_problem(log)}, after {ATTEMPTS} attempts")


def _problem(log: str) -> str:
    if status := re.search(r"error=(\d{3})\b", log):
        return f"the service answered with status {status[1]}"
    return NO_CONNECTION if "connection" in log.lower() else "the service did not accept it"


@contextmanager
def _library_logs_withheld() -> Iterator[None]:
    """These libraries log URLs, paths and replies."""
    loggers = [logging.getLogger(name) for name in ("apprise", "urllib3")]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        yield
    finally:
        for logger, (handlers, propagate) in zip(loggers, before, strict=True):
            logger.handlers, logger.propagate = handlers, propagate


def _record(alert: Alert, delivery: Delivery, out: Path) -> None:
    path = state_file(out, "alerts.jsonl")
    path.parent.mkdir(parents=True, exist_ok=True)
    line = {"time": datetime.now(UTC).isoformat(timespec="seconds"), **asdict(delivery), **asdict(alert)}
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps(line) + "\n")
