"""One `serve` process with a real Prefect server, and a book for each thing that can happen to it."""

import os
import shutil
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from reserveflow.periods import last_quarter_end
from reserveflow.runs.run import Run
from reserveflow.runs.store import Store
from support.books import run_book
from support.operations import (
    LOSS_RESERVE,
    SEGMENTS,
    alive,
    background,
    command,
    environment,
    files_holding,
    triangle_book,
    wait_for,
    write_triangles,
)
from support.receivers import SECRET, free_port, webhook
from support.review import reviewing
from support.served import serving

pytestmark = pytest.mark.slow

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
NEVER = '[schedule]\ncron = "off"\ncheck_cron = "off"\ntimezone = "Australia/Sydney"\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory, new_home):
    folder, home = tmp_path_factory.mktemp("site"), new_home()
    with webhook() as hook:
        toml = f'[alerts]\nurls = ["{hook.url}"]\n{NEVER}'
        books = {
            name: triangle_book(folder / name, name, toml, broken=name == "blocked")
            for name in (
                "triggered",
                "blocked",
                "killed",
                "unreadable",
                "late",
                "clockwork",
                "hung",
                "flaky",
                "reviewed",
            )
        }
        with serving(books.values(), environment(home), folder / "log") as served:
            family = served.process.children(recursive=True)

            def alerts(name):
                return [title.partition(": ")[2] for title in hook.titles() if title.startswith(name)]

            yield SimpleNamespace(served=served, env=served.env, hook=hook, alerts=alerts, home=home, **books)

            served.process.terminate()
            assert served.process.wait(60) == 0
            assert not any(map(alive, family))
            assert "Traceback" not in served.process.said()
    leaks = files_holding(SECRET, home, folder)
    assert {path.name for path in leaks} == {"book.toml"}


def at(time):
    return {"type": "SCHEDULED", "state_details": {"scheduled_time": time}}


def assert_pipeline(site, run_id, run_dir):
    stages = len(Run.open(Path(run_dir)).manifest.timings)

    def finished():
        return sum(task["state_type"] == "COMPLETED" for task in site.served.of_run("task_runs", run_id))

    wait_for(lambda: finished() >= stages, "a finished task for each stage")
    graph = site.served.graph(run_id)
    losses = {f"Loss reserves: {segment}" for segment in SEGMENTS}
    assert graph["Extracts"] == set() and graph["Validation"] == {"Extracts"}
    assert graph["Triangles"] == {"Extracts", "Validation"}
    assert all(graph[name] == {"Triangles"} for name in losses)
    assert graph["Standards"] == {"Triangles", "Work study"}
    assert graph["Company total"] >= losses and graph["Tables"] >= losses | {"Validation", "Company total"}
    assert graph["Report"] == {"Tables"}
    assert [name for name, parents in graph.items() if not parents] == ["Extracts"]
    assert set(graph) - set().union(*graph.values()) == {"Report"}


def edit(book, old, new):
    draft = book / "draft"
    draft.write_text((book / "book.toml").read_text().replace(old, new))
    draft.replace(book / "book.toml")


def test_the_ui_is_served_with_a_run_form_and_is_closed_to_other_sites(site):
    root = site.served.url.removesuffix("/api")
    with httpx.Client(base_url=root, trust_env=False, follow_redirects=True, timeout=60) as browser:
        assert "<title>Prefect" in browser.get("/", headers={"Accept": "text/html"}).text
        foreign = browser.get("/api/health", headers={"Origin": "https://example.com"})
    assert "access-control-allow-origin" not in foreign.headers
    for flow in ("reserveflow-run", "reserveflow-check"):
        as_of = site.served.deployment("triggered", flow)["parameter_openapi_schema"]["properties"]["as_of"]
        assert {"type": "string", "format": "date"} in as_of["anyOf"]
    assert site.served.deployment("triggered")["entrypoint"] == "reserveflow.flows.quarter.quarterly_run"


def test_the_server_wants_a_login_which_only_this_user_can_read(site):
    assert httpx.post(f"{site.served.url}/deployments/filter", trust_env=False).status_code == 401
    (notice,) = files_holding(site.served.login, site.home, site.triggered)
    assert (notice.stat().st_mode & 0o777, notice.parent.stat().st_mode & 0o777) == (0o600, 0o700)
    assert (notice.parent / "prefect.db").is_file()


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_the_printed_address_signs_in(site):
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"]).new_page()
        page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        page.goto(site.served.printed)
        page.get_by_role("link", name="Deployments").first.click(timeout=90_000)
        page.get_by_text("clockwork").first.wait_for(timeout=90_000)
        assert site.served.login not in page.url


def test_run_in_the_review_goes_through_the_server_with_the_figures_of_the_screen(site, monkeypatch):
    for name in [name for name in os.environ if name not in site.env]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PREFECT_HOME", str(site.home))
    with reviewing(site.reviewed) as review:
        review.go("development", "auto")
        review.type("ratios", "Selected", "12–24", "1.6")
        review.save()
        review.command("run")
        review.session.running.wait()
        state = review.settle()["run"]
    assert state["ended"]["title"] == "The run is done." and "Loss reserves" in state["stages"]
    assert Run.open(Path(state["folder"])).manifest.totals["loss"] == pytest.approx(LOSS_RESERVE + 120)
    (run,) = (each for each in site.served.post("flow_runs/filter") if each["name"] == "reviewed at 2024-12-31")
    assert run["state_name"] == "Completed"
    assert_pipeline(site, run["id"], state["folder"])


def test_a_trigger_runs_at_its_date_with_named_stages_and_artifacts(site):
    done = command("trigger", site.triggered, "--as-of", "2023Q4", "--json", env=site.env)
    assert done.returncode == 0, done.stderr
    assert (done.json["status"], done.json["as_of"]) == ("ok", "2023-12-31")
    assert done.json["totals"]["loss"] == pytest.approx(len(SEGMENTS) * (300 + 800))

    (run,) = site.served.runs("triggered")
    assert (run["name"], run["state_name"]) == ("triggered at 2023-12-31", "Completed")
    assert_pipeline(site, run["id"], done.json["run_dir"])
    assert {task["name"].partition(": ")[2] for task in site.served.of_run("task_runs", run["id"])} == {"", *SEGMENTS}
    artifacts = {artifact["key"]: artifact["data"] for artifact in site.served.of_run("artifacts", run["id"])}
    assert '"segment": "marine", "loss reserve": "1,100"' in artifacts["reserves-triggered"]
    assert site.alerts("triggered") == []


def test_a_plain_check_uses_the_serving_server(site):
    done = command("check", site.triggered, "--as-of", "2023Q4", env=site.env)
    assert done.returncode == 0, done.stderr
    (run,) = site.served.post("flow_runs/filter", flow_runs={"name": {"any_": ["triggered at 2023-12-31 (check)"]}})
    assert run["state_name"] == "Completed"

    def extracts():
        # On SQLite, Prefect stores a task's row a moment before its state.
        tasks = [task for task in site.served.of_run("task_runs", run["id"]) if task["state"]]
        return [task for task in tasks if (task["name"], task["state_name"]) == ("Extracts", "Cached")]

    (task,) = wait_for(extracts, "its first task")
    assert task["state"]["message"].startswith("Read triangles.csv. Took from the cache:")


def test_a_blocked_quarter_alerts_and_is_run_again_when_its_extract_changes(site):
    done = command("trigger", site.blocked, "--json", env=site.env)
    assert (done.returncode, done.json["status"]) == (3, "blocked")
    (run,) = site.served.runs("blocked")
    assert run["state_name"] == "Blocked"
    (findings,) = site.served.of_run("artifacts", run["id"])
    assert '"severity": "error"' in findings["data"]
    assert files_holding("NOT-A-NUMBER-7731", site.home) == []
    assert site.alerts("blocked") == ["run blocked"]

    write_triangles(site.blocked)
    (again,) = wait_for(lambda: site.served.runs("blocked", "COMPLETED"), "the second try")
    assert again["name"] == "blocked at 2024-12-31"
    assert [run.status for run in Store(site.blocked / "runs").runs()] == ["blocked", "ok"]
    assert site.alerts("blocked") == ["run blocked"]


def test_a_killed_run_is_a_crash_and_alerts_once(site):
    run_id = site.served.start("killed")
    wait_for(lambda: list(site.killed.glob("runs/cache/ingest*")), "the first stage")
    site.served.run_process().kill()
    assert site.served.ended(run_id)["state_name"] == "Crashed"
    assert wait_for(lambda: site.alerts("killed"), "the alert") == ["run crashed"]
    assert Store(site.killed / "runs").survey() == ([], [])


@pytest.mark.long
def test_a_hung_run_is_stopped_at_its_time_limit_and_frees_the_slot(site):
    edit(site.hung, '\ncron = "off"', '\ncron = "0 6 L 1,4,7,10 *"\ntime_limit_minutes = 0.25')
    wait_for(lambda: site.served.deployment("hung")["schedules"], "the last day's schedule")
    run_id = site.served.start("hung")
    wait_for(lambda: list(site.hung.glob("runs/cache/ingest*")), "the first stage")
    site.served.run_process().suspend()
    assert site.served.ended(run_id)["state_name"] == "Crashed"
    assert wait_for(lambda: site.alerts("hung"), "the alert") == ["run stopped at its time limit"]


def test_a_failed_scheduled_run_is_tried_again_and_only_the_last_failure_alerts(site):
    edit(site.flaky, "[schedule]", "[schedule]\nretries = 1\nretry_minutes = 0")
    (site.flaky / "runs").mkdir(exist_ok=True)
    (site.flaky / "runs/cache").write_text("a file in the folder's way")
    site.served.start("flaky", state=at("2025-01-05T06:00:00Z"))
    assert wait_for(lambda: site.alerts("flaky"), "the alert") == ["run failed"]
    runs = wait_for(lambda: (ended := site.served.runs("flaky")) and len(ended) == 2 and ended, "both tries")
    assert [(run["name"], run["state_name"]) for run in runs] == [("flaky at 2024-12-31", "Failed")] * 2
    assert not site.served.runs("flaky", "SCHEDULED")


@pytest.mark.long
def test_an_unreadable_book_alerts_from_its_last_good_settings(site):
    edit(site.unreadable, "[alerts]", "[alerts")
    run = site.served.ended(site.served.start("unreadable"))
    assert run["state_name"] == "Failed"
    assert "book.toml, line" in run["state"]["message"]
    assert wait_for(lambda: site.alerts("unreadable"), "the alert") == ["run failed"]
    edit(site.unreadable, "[alerts\n", "[alerts]\n")
    (again,) = wait_for(lambda: site.served.runs("unreadable", "COMPLETED"), "the second try")
    assert again["name"] == "unreadable at 2024-12-31" and site.alerts("unreadable") == ["run failed"]


@pytest.mark.long
def test_a_late_run_values_at_the_quarter_before_its_scheduled_time_in_the_books_zone(site):
    new_year_in_sydney = at("2023-12-31T14:00:00Z")
    run = site.served.ended(site.served.start("late", state=new_year_in_sydney))
    assert (run["name"], run["state_name"]) == ("late at 2023-12-31", "Completed")


def test_the_schedules_fire(site):
    edit(site.clockwork, NEVER, '[schedule]\ncron = "* * * * *"\ncheck_cron = "* * * * *"\n')

    def fired():
        runs = {run["name"].endswith("(check)"): run for run in site.served.runs("clockwork") if run["auto_scheduled"]}
        return len(runs) == 2 and runs.values()

    for run in wait_for(fired, "the minute to strike"):
        scheduled = datetime.fromisoformat(run["expected_start_time"]).astimezone(UTC).date()
        assert run["name"].startswith(f"clockwork at {last_quarter_end(scheduled)}")
    assert Store(site.clockwork / "runs").runs()[0].as_of > date(2024, 12, 31)  # the book's own date is overridden

    edit(site.clockwork, "* * * * *", "off")
    wait_for(lambda: not site.served.deployment("clockwork", "reserveflow-check")["schedules"], "the schedule to go")
    wait_for(lambda: not site.served.runs("clockwork", "SCHEDULED", "PENDING", "RUNNING"), "its last run")


def test_a_book_cannot_be_served_twice(site):
    done = command("serve", site.late, "--port", 0, env=site.env)
    assert done.returncode == 2
    assert "Another `reserveflow serve`" in done.stderr


@pytest.mark.long
def test_a_work_pool_runs_a_deployed_books_quarters_in_their_order(site, tmp_path):
    env = site.env | {"PREFECT_API_URL": site.served.url, "DO_NOT_TRACK": "1"}
    book = triangle_book(tmp_path / "pooled", "late", NEVER)  # the name of another book on this server
    worker = [sys.executable, "-m", "prefect", "worker", "start", "--pool", "close", "--type", "process"]
    login = {"PREFECT_API_AUTH_STRING": site.served.login}
    with background(worker, env | login | {"PREFECT_WORKER_QUERY_SECONDS": "1"}, tmp_path / "log"):
        wait_for(lambda: site.served.post("work_pools/filter"), "the pool")
        deployed = command("serve", book, "--work-pool", "close", env=env)
        assert deployed.returncode == 0, deployed.stderr
        (name,) = {each["name"] for each in site.served.post("deployments/filter") if each["work_pool_name"]}
        started = [site.served.start(name, parameters={"as_of": day}) for day in ("2023-12-31", "2024-12-31")]
        _, run = map(site.served.ended, started)
    assert site.served.deployment("late")["parameters"]["book"] == str(site.late)
    assert (run["state_name"], run["work_pool_name"]) == ("Completed", "close")
    earlier, later = Store(book / "runs").runs()
    assert later.manifest.totals["loss"] == pytest.approx(LOSS_RESERVE)
    assert later.manifest.prior.run == earlier.path.name


@pytest.mark.long
def test_dask_gives_the_same_tables_when_a_worker_is_killed_in_a_segment(site, tmp_path):
    pytest.importorskip("prefect_dask")
    address = f"tcp://127.0.0.1:{free_port()}"
    book = triangle_book(tmp_path / "book", "clustered", f'[cluster]\naddress = "{address}"')
    fault = tmp_path / "fault.py"
    fault.write_text(
        f"import sys; sys.path.append({str(Path(__file__).parents[1])!r})\n"
        f"import support.faults; support.faults.strike_each_stage_once('kill', {str(tmp_path)!r}, 'killed')\n"
    )
    env, dask = site.env | {"DO_NOT_TRACK": "1"}, [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", 1, "--preload", fault]
    with (
        background([*dask, "scheduler", *local, "--port", address.rpartition(":")[2]], env, tmp_path / "log0"),
        background(worker, env, tmp_path / "log1") as first,
        background(worker, env, tmp_path / "log2") as second,
    ):
        wait_for(lambda: all("Registered to" in each.said() for each in (first, second)), "both workers")
        done = command("run", book, "--json", env=site.env)
        assert done.returncode == 0, done.stderr
        assert sorted([alive(first), alive(second)]) == [False, True]
    assert "Traceback" not in done.stderr
    assert Run.open(done.json["run_dir"]).tables.digest == run_book(book, tmp_path / "alone").tables.digest
    (run,) = site.served.post("flow_runs/filter", flow_runs={"name": {"any_": ["clustered at 2024-12-31"]}})

    def finished_segments():
        tasks = site.served.of_run("task_runs", run["id"])
        done = {task["name"] for task in tasks if task["state_name"] == "Completed"}
        return {name.partition(": ")[2] for name in done} if "Company total" in done else set()

    wait_for(lambda: finished_segments() == {"", *SEGMENTS}, "the workers' tasks to show")
    graph = site.served.graph(run["id"])
    assert all(graph[f"Loss reserves: {segment}"] == {"Triangles"} for segment in SEGMENTS)
    assert graph["Company total"] >= {f"Loss reserves: {segment}" for segment in SEGMENTS}


def test_a_failure_inside_the_flow_is_one_message_and_one_alert(site, tmp_path):
    pytest.importorskip("prefect_dask")
    toml = f'[alerts]\nurls = ["{site.hook.url}"]\n[cluster]\naddress = "tcp://127.0.0.1:{free_port()}"'
    book = triangle_book(tmp_path / "book", "stranded", toml)
    done = command("run", book, env=site.env | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"})
    assert done.returncode == 1
    assert done.stderr.splitlines()[1].startswith("Error: No Dask scheduler answers")
    assert len(done.stderr.splitlines()) == 2
    assert site.alerts("stranded") == ["run failed"]
