"""`reserveflow serve` in the background, and its Prefect API."""

import re
from contextlib import contextmanager

import httpx

from support.operations import COMMAND, PATIENCE, background, wait_for

FINAL = {"COMPLETED", "FAILED", "CRASHED", "CANCELLED"}


class Served:
    def __init__(self, process, env, api, printed, login):
        self.process, self.env, self.api, self.printed, self.login = process, env, api, printed, login
        self.url = str(api.base_url).rstrip("/")

    def post(self, path, **body):
        return self._answer("POST", path, json=body)

    def get(self, path):
        return self._answer("GET", path)

    def _answer(self, method, path, **options):
        # 503 is how Prefect asks a client to try again while its database is busy.
        def accepted():
            response = self.api.request(method, path, headers={"Connection": "close"}, **options)
            return response.status_code != 503 and [response]

        return wait_for(accepted, "the server")[0].raise_for_status().json()

    def deployment(self, name, flow="reserveflow-run"):
        return self.get(f"deployments/name/{flow}/{name}")

    def start(self, name, flow="reserveflow-run", **body):
        """As the UI's run form does."""
        return self.post(f"deployments/{self.deployment(name, flow)['id']}/create_flow_run", **body)["id"]

    def runs(self, name, *states):
        found = self.post("flow_runs/filter", deployments={"name": {"any_": [name]}}, sort="START_TIME_ASC")
        return [run for run in found if run["state_type"] in (states or FINAL)]

    def ended(self, run_id):
        def final():
            run = self.get(f"flow_runs/{run_id}")
            return run["state_type"] in FINAL and run

        return wait_for(final, "a run to end")

    def of_run(self, kind, run_id):
        return self.post(f"{kind}/filter", flow_runs={"id": {"any_": [run_id]}})

    def graph(self, run_id):
        """Each task's name, with the names of those that it waits for, as the UI draws them."""
        nodes = dict(self.get(f"flow_runs/{run_id}/graph-v2")["nodes"])
        assert len({node["label"] for node in nodes.values()}) == len(nodes), "two tasks have one name"
        return {node["label"]: {nodes[each["id"]]["label"] for each in node["parents"]} for node in nodes.values()}

    def run_process(self):
        """The process of the flow run that is under way."""
        children = self.process.children
        return wait_for(lambda: [each for each in children() if "prefect.engine" in each.cmdline()], "a run")[0]


@contextmanager
def serving(books, env, log, *flags):
    with background([*COMMAND, "serve", *books, "--port", 0, *flags], env, log) as process:
        wait_for(lambda: "Serving." in process.said() or process.poll() is not None, "serve to start")
        address = re.search(r"UI is at ((http://[^/\s]+)[^#\s]*#?(\S*))", process.said())
        assert address, process.said()
        login = env.get("PREFECT_SERVER_API_AUTH_STRING") or address[3]
        auth = tuple(login.split(":")) if login else None
        with httpx.Client(base_url=f"{address[2]}/api/", auth=auth, timeout=PATIENCE, trust_env=False) as api:
            yield Served(process, env, api, address[1], login)
