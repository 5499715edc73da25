import errno
import json
import logging
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from reserveflow.alerts import delivery
from reserveflow.alerts.alerter import Alerter
from reserveflow.alerts.messages import Subject
from reserveflow.alerts.settings import AlertSettings
from reserveflow.errors import ReserveflowError
from reserveflow.findings import Finding
from reserveflow.runs.outcome import Outcome
from support.operations import files_holding
from support.receivers import SECRET, free_port, mailbox, webhook

AS_OF = date(2025, 12, 31)
DUPLICATES = Finding("error", "claims", "unique_claim_id", "C-1041 is twice", "claims.csv", 1200, "C-1041,2024-03-01")
ORPHANS = Finding("error", "transactions", "known_claim", "C-77 is unknown", "payments.csv", 3, "C-77,950.00")
LATE = Finding("warning", "claims", "late_report", "C-9 is late", "claims.csv", 2, "C-9")
OK = Outcome("ok", "Acme", AS_OF, Path("/runs/1"), (), {"loss": 1100.0, "ulae": 50.0})


def outcome(*findings):
    blocked = any(finding.severity == "error" for finding in findings)
    return replace(OK, status="blocked" if blocked else "ok", findings=findings)


@pytest.fixture
def hook():
    with webhook() as hook:
        yield hook


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def alerter(hook, tmp_path, warnings, monkeypatch):
    monkeypatch.setattr(delivery, "FIRST_WAIT_SECONDS", 0)

    def make(check_only=False, book="Acme", out=tmp_path, **settings):
        settings = AlertSettings(**{"urls": [hook.url], **settings})
        return Alerter(Subject(book, AS_OF, check_only), settings, out, warnings.append)

    return make


def records(out):
    return [json.loads(line) for line in (out / "operations" / "alerts.jsonl").read_text().splitlines()]


def test_a_blocked_run_sends_one_alert_with_rules_counts_and_report_but_no_claims(alerter, hook):
    alerter().ended(outcome(LATE, DUPLICATES, ORPHANS))
    (alert,) = hook.alerts
    assert (alert["title"], alert["type"]) == ("Acme at 2025-12-31: run blocked", "failure")
    assert alert["message"].splitlines()[1:] == [
        "error unique_claim_id (claims, claims.csv): 1,200",
        "error known_claim (transactions, payments.csv): 3",
        "warning late_report (claims, claims.csv): 2",
        "Report: /runs/1/report.html",
    ]
    assert "C-" not in json.dumps(alert)


def test_email_is_plain_text_and_logs_in(alerter):
    with mailbox() as box:
        alerter(urls=[box.url], book="Mütual <b>&</b>").ended(outcome(DUPLICATES))
    (mail,) = box.mails
    assert mail["Subject"] == "Mütual <b>&</b> at 2025-12-31: run blocked"
    assert (mail["To"], mail.get_content_type()) == ("actuary@example.com", "text/plain")
    assert "unique_claim_id" in mail.get_content()


def test_a_name_cannot_mention_anyone_or_add_a_line(alerter, hook):
    alerter(book="<!channel> @everyone\nBcc: x").crashed()
    assert hook.titles() == ["< !channel> @ everyone Bcc: x at 2025-12-31: run crashed"]


PRIOR = replace(OK, prior_as_of=date(2025, 9, 30), prior_totals={"loss": 1000.0, "ulae": 50.0})


@pytest.mark.parametrize(
    ("settings", "ended", "news"),
    [
        ({}, outcome(LATE), None),
        ({"on_warning": True}, OK, None),
        ({"on_warning": True}, outcome(replace(LATE, waiver="Known")), None),
        ({"on_warning": True, "on_success": True}, outcome(LATE), "finished with warnings"),
        ({"on_success": True}, OK, "finished"),
        ({"reserve_change": 0.05}, OK, None),
        ({"reserve_change": 0.11}, PRIOR, None),
        ({"reserve_change": 0.09}, PRIOR, "finished; the loss reserve moved more than the threshold"),
        (
            {"reserve_change": 0.5},
            replace(PRIOR, totals={"loss": 1000.0, "ulae": None}),
            "finished; the ULAE reserve moved more than the threshold",
        ),
    ],
)
def test_optional_alerts(alerter, hook, settings, ended, news):
    alerter(**settings).ended(ended)
    assert hook.titles() == ([f"Acme at 2025-12-31: run {news}"] if news else [])


def test_a_moved_dcc_reserve_alerts(alerter, hook):
    before, now = ({"loss": 1000.0, "ulae": 50.0, "dcc": dcc} for dcc in (100.0, 150.0))
    alerter(reserve_change=0.05).ended(replace(PRIOR, totals=now, prior_totals=before))
    assert hook.titles() == ["Acme at 2025-12-31: run finished; the DCC reserve moved more than the threshold"]
    assert "DCC reserve: 150 (100 at 2025-09-30, +50.0%)" in hook.alerts[0]["message"]


def test_a_moved_reserve_is_given_with_its_prior(alerter, hook):
    alerter(reserve_change=0.05).ended(PRIOR)
    assert "Loss reserve: 1,100 (1,000 at 2025-09-30, +10.0%)" in hook.alerts[0]["message"]


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (ReserveflowError("claims.csv changed."), "claims.csv changed."),
        (OSError(errno.ENOSPC, "No space left on device"), "No space left on device."),
        (ValueError("cannot convert the row C-1041"), "An unforeseen ValueError."),
    ],
)
def test_a_failure_is_alerted_and_raised(alerter, hook, error, cause):
    with pytest.raises(type(error)), alerter().on_failure():
        raise error
    assert hook.titles() == ["Acme at 2025-12-31: run failed"]
    assert cause in hook.alerts[0]["message"]
    assert "C-1041" not in hook.alerts[0]["message"]


def test_a_check_tells_only_what_is_new_and_what_has_cleared(alerter, hook):
    def check(*findings):
        hook.alerts.clear()
        alerter(check_only=True).ended(outcome(*findings))
        return [(alert["title"].split()[-1], alert["message"].splitlines()[1:-1]) for alert in hook.alerts]

    duplicates, orphans = "error unique_claim_id (claims, claims.csv)", "error known_claim (transactions, payments.csv)"
    assert check() == []
    assert check(DUPLICATES) == [("blocked", [f"{duplicates}: 1,200"])]
    assert check(DUPLICATES, LATE) == []
    assert check(DUPLICATES, ORPHANS) == [("blocked", [f"{orphans}: 3", "Unchanged since the last alert: 1 more."])]
    assert check(replace(ORPHANS, count=4)) == [("blocked", [f"{orphans}: 4", f"Cleared: {duplicates}"])]
    assert check() == [("cleared", [f"Cleared: {orphans}"])]
    assert check() == []


def test_a_check_that_cannot_run_says_so_once_and_clears_nothing(alerter, hook):
    check = alerter(check_only=True)
    check.ended(outcome(DUPLICATES))
    for _ in range(2):
        check.failed(ReserveflowError("The share is gone."))
    check.ended(outcome(DUPLICATES))
    assert [title.split()[-1] for title in hook.titles()] == ["blocked", "failed", "blocked"]
    assert "unique_claim_id" not in hook.alerts[2]["message"]


def test_a_destination_that_was_down_hears_at_the_next_check_and_the_others_do_not(alerter, hook):
    with webhook() as other:
        check = alerter(check_only=True, urls=[hook.url, other.url])
        hook.refusals = 3
        for _ in range(3):
            check.ended(outcome(DUPLICATES))
    assert (len(hook.alerts), len(other.alerts)) == (1, 1)


def test_an_undelivered_alert_is_kept_until_it_arrives_and_is_sent_once(alerter, hook, tmp_path):
    with webhook() as other:
        both = [hook.url, other.url]
        hook.refusals = 6
        alerter(urls=both).ended(outcome(DUPLICATES))
        alerter(check_only=True, urls=both).ended(OK)
        assert hook.alerts == [] and not files_holding(SECRET, tmp_path)
        for _ in range(2):
            alerter(check_only=True, urls=both).ended(OK)
    assert other.titles() == ["Acme at 2025-12-31: run blocked"]
    assert hook.titles() == ["Acme at 2025-12-31: run blocked (delayed)"]
    assert "unique_claim_id" in hook.alerts[0]["message"]


def test_an_alert_to_a_mistyped_destination_goes_to_the_corrected_one(alerter, hook):
    alerter(urls=["env:NO_SUCH_ALERT_URL"]).crashed()
    alerter().ended(OK)
    assert hook.titles() == ["Acme at 2025-12-31: run crashed (delayed)"]


def test_a_delivery_is_retried(alerter, hook, tmp_path, warnings):
    hook.refusals = 2
    alerter().crashed()
    assert (len(hook.alerts), warnings) == (1, [])
    assert [(record["delivered"], record["attempts"]) for record in records(tmp_path)] == [(True, 3)]


def test_failed_deliveries_are_shown_and_recorded_without_their_secrets(alerter, hook, tmp_path, warnings, caplog):
    caplog.set_level(1)
    caplog.set_level(logging.CRITICAL, "mail.log")  # the receiver's own
    caplog.handler.setLevel(1)
    hook.refusals = 3
    closed = f"json://user:{SECRET}@127.0.0.1:{free_port()}/{SECRET}"
    with mailbox() as box:
        urls = [hook.url, closed, f"nosuch://{SECRET}", "env:NO_SUCH_ALERT_URL", box.url.replace(SECRET, SECRET * 2)]
        alerter(urls=[*urls, hook.url]).crashed()
    advice = (
        " Check the host and the login, and the proxy (https_proxy); where the company inspects TLS, "
        "name its certificates in REQUESTS_CA_BUNDLE."
    )
    assert warnings == [
        "The alert to url 1 (json://) was not delivered: the service answered with status 503, after 3 attempts.",
        "The alert to url 2 (json://) was not delivered: the connection or the login failed, after 3 attempts."
        + advice,
        "The alert to url 3 (nosuch://) was not delivered: Apprise does not understand the URL "
        "(in a password, write # / ? @ : % as %23 %2F %3F %40 %3A %25).",
        "The alert to env:NO_SUCH_ALERT_URL was not delivered: that environment variable is not set.",
        "The alert to url 5 (mailto://) was not delivered: the connection or the login failed, after 3 attempts."
        + advice,
        "The alert is kept, and is sent again with the next run, check or `test-alert`.",
    ]
    assert [record["delivered"] for record in records(tmp_path)] == [False] * 5 + [True]
    assert SECRET not in json.dumps(records(tmp_path)) + caplog.text


def test_a_url_from_the_environment(alerter, hook, monkeypatch):
    monkeypatch.setenv("ACME_HOOK", hook.url)
    alerter(urls="env:ACME_HOOK").crashed()
    assert len(hook.alerts) == 1


@pytest.mark.parametrize("check_only", [False, True])
def test_an_alert_goes_out_when_nothing_can_be_written(alerter, hook, tmp_path, warnings, check_only):
    (tmp_path / "file").touch()
    alerter(check_only, out=tmp_path / "file").ended(outcome(DUPLICATES))
    assert len(hook.alerts) == 1
    assert "could not be recorded" in warnings[0]


def test_hundreds_of_findings_make_a_short_alert(alerter, hook):
    alerter().ended(outcome(*(replace(DUPLICATES, segment=f"S{number}") for number in range(300))))
    assert hook.alerts[0]["message"].splitlines()[-2:] == ["... and 280 more.", "Report: /runs/1/report.html"]
