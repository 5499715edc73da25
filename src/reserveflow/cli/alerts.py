"""The command `test-alert`."""

import typer

from reserveflow.cli.console import BookArgument, OutOption, clear_errors, open_book, out_folder, say
from reserveflow.errors import BookError


def send_test_alert(book: BookArgument, out: OutOption = None) -> None:
    """Send a test alert to each of the book's destinations."""
    with clear_errors():
        from reserveflow.alerts.alerter import Alerter
        from reserveflow.alerts.delivery import destinations, send
        from reserveflow.alerts.messages import Subject, trial
        from reserveflow.operations.environment import exempt_loopback

        opened = open_book(book)
        if not opened.settings.alerts.urls:
            raise BookError('book.toml names nobody to alert. Add:\n  [alerts]\n  urls = ["env:RESERVEFLOW_ALERT_URL"]')
        exempt_loopback()  # as a run does, so that this tests the same route
        folder, failures = out_folder(opened, out), 0
        for to in destinations(opened.settings.alerts):
            if send(trial(opened.settings.name), to, folder, say).delivered:
                say(f"Delivered to {to.label}.")
            else:
                failures += 1
        Alerter(Subject(opened.settings.name, None), opened.settings.alerts, folder, say).send_undelivered()
        raise typer.Exit(1 if failures else 0)
