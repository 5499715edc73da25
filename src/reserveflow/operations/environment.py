"""What Prefect and the alerts read from the process's environment."""

import os
import urllib.request

LOOPBACK = "127.0.0.1"
# Claim data is confidential, so nothing reports to anyone.
PRIVATE = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# Prefect's logs still go to the server, for the UI.
QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_INTERNAL_LOGGING_LEVEL": "CRITICAL"}


def prepare_environment() -> None:
    """Prefect reads these as it is imported."""
    for name, value in (PRIVATE | QUIET).items():
        os.environ.setdefault(name, value)
    exempt_loopback()


def exempt_loopback() -> None:
    """Keeps calls to our own server off any proxy. The system's is copied, since `no_proxy` hides it from Python."""
    proxies = urllib.request.getproxies()
    if proxies.get("no") != "*":
        proxies["no"] = f"{proxies.get('no', '')},{LOOPBACK}".lstrip(",")
    os.environ.update({f"{scheme}_proxy": value for scheme, value in proxies.items()})
