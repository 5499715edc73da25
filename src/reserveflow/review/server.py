"""The review's addresses, and the server on this computer that answers them."""

import json
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, Literal

import uvicorn
from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse
from pydantic import BaseModel, Field

from reserveflow.errors import BookError, ReserveflowError
from reserveflow.report.plots import plotly_js
from reserveflow.review.actions.apply import Entry
from reserveflow.review.guard import HOST, Guard
from reserveflow.review.screens import views
from reserveflow.review.session import Session

MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
FROM_REPORT = ("screen.css", "charts.js")
Command = Literal["change", "undo", "redo", "discard", "keep_mine", "keep_theirs", "reload", "reviewed", "run"]


class Order(BaseModel):
    place: dict[str, str]
    entries: list[Entry] = Field(default_factory=list)
    reviewed: bool = False
    clash: str = ""


class Reasons(BaseModel):
    reasons: dict[str, str] = Field(default_factory=dict)
    seen: str = ""


def with_page(name: str) -> FastAPI:
    """An application that serves one page, with its scripts and styles."""
    app = FastAPI(openapi_url=None)
    assets = {file.name: file for file in files("reserveflow.review").joinpath("assets").iterdir()}
    assets |= {name: files("reserveflow.report").joinpath("assets", name) for name in FROM_REPORT}

    @app.exception_handler(ReserveflowError)
    @app.exception_handler(OSError)
    def refused(_: Request, error: Exception) -> Response:
        return as_json({"refusal": str(error), "entry": getattr(error, "entry", 0)}, 422)

    @app.get("/")
    def page() -> Response:
        return asset(name)

    @app.get("/assets/{name}")
    def asset(name: str) -> Response:
        if name == "plotly.js":
            return Response(plotly_js(), media_type=MEDIA["js"])
        if name not in assets:
            raise HTTPException(404)
        return Response(assets[name].read_bytes(), media_type=MEDIA.get(name.rpartition(".")[2]))

    return app


def routes(session: Session) -> FastAPI:
    app = with_page("page.html")

    @contextmanager
    def at_work() -> Iterator[None]:
        with session.valuer.first(), session.lock:
            session.follow_files()
            yield

    @app.get("/api/view")
    def view(request: Request, since: str = "") -> Response:
        """The screen at the place in the query, or nothing if it is still as it was at the revision `since`."""
        with nullcontext() if since else session.valuer.first(), session.lock:
            session.follow_files()
            if since == session.revision:
                return Response(status_code=204)
            return as_json(views.view(session, request.query_params))

    @app.get("/api/panel")
    def panel(request: Request) -> Response:
        with session.valuer.first():  # without the lock: a search of the claims holds up nothing else
            return as_json(views.panel(session, request.query_params))

    @app.post("/api/difference")
    def difference(given: Reasons) -> Response:
        with at_work():
            session.keep_reasons(given.reasons)
            return as_json(views.difference(session))

    @app.post("/api/save")
    def save(given: Reasons) -> Response:
        if not session.valuer.draft:
            session.valuer.wait()  # the dialog can list a changed file before it has been valued
        with at_work():
            session.keep_reasons(given.reasons)
            session.save(given.seen)
            return as_json({"saved": session.file.sha256})

    @app.post("/api/{command}")
    def command(command: Command, order: Order) -> Response:
        if command == "reviewed":
            session.valuer.wait()  # the mark is for the slower figures too
        with at_work():
            place, notice = _obey(session, command, order)
            return as_json(views.view(session, place) | {"notice": notice})

    @app.get("/run/{name}")
    def result(name: Literal["report.html", "reserves.xlsx"]) -> Response:
        folder = session.running and session.running.folder
        if not folder or not (folder / name).is_file():
            raise HTTPException(404)
        # The report carries a policy of its own, for its inline scripts.
        return FileResponse(folder / name, headers={"content-security-policy": "frame-ancestors 'none'"})

    return app


def _obey(session: Session, command: Command, order: Order) -> tuple[dict[str, str], str]:
    """Gives the place to show next, and a notice."""
    place = order.place | {"segment": order.place.get("segment", "")}  # in the same order, so that the address stays
    match command:
        case "change":
            return place, session.change(order.entries, place)
        case "undo" | "redo":
            if change := session.undo() if command == "undo" else session.redo():
                return change.place, f"{command.capitalize()}ne: {change.label}."
        case "discard":
            session.discard()
        case "keep_mine" | "keep_theirs":
            session.resolve(order.clash, place, mine=command == "keep_mine")
        case "reload":
            session.reload()
        case "reviewed":
            session.mark_reviewed(place["segment"], order.reviewed)
        case "run":
            session.run()
    return place, ""


def as_json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False, separators=(",", ":")), status, media_type="application/json")


def listen(port: int) -> socket.socket:
    """On loopback only. Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise BookError(f"Port {port} cannot be used ({error.strerror}). Name another, or leave --port out.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else each small answer waits 40 ms
    return listener


@dataclass
class Server:
    """One address, at which the first look and then the review can answer."""

    listener: socket.socket
    token: str = field(default_factory=lambda: secrets.token_urlsafe(32))
    running: uvicorn.Server | None = None

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.listener.getsockname()[1]}/?token={self.token}"

    def serve(self, app: FastAPI) -> None:
        """Until it is stopped, or the process is interrupted."""
        guarded = Guard(app, self.token, self.listener.getsockname()[1])
        config = uvicorn.Config(
            guarded,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            interface="asgi3",
        )
        self.running = uvicorn.Server(config)
        self.running.run([self.listener.dup()])  # uvicorn closes the socket that it is given

    def stop(self) -> None:
        if self.running:
            self.running.should_exit = True
