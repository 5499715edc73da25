"""The first look's addresses."""

import threading
from collections.abc import Callable
from typing import Literal

from fastapi import FastAPI, Response
from pydantic import BaseModel

from reserveflow.engine.runner import Runner
from reserveflow.review.first_look.look import FirstLook
from reserveflow.review.first_look.screen import first_look
from reserveflow.review.server import as_json, with_page
from reserveflow.runs.store import Store


class Click(BaseModel):
    do: Literal["show", "answer", "role", "accept"] = "show"
    sheet: str = ""
    block: str = ""
    column: str = ""
    question: str = ""
    answer: str = ""
    role: str = ""
    seen: str = ""


def first_look_routes(look: FirstLook, store: Store, done: Callable[[], None]) -> FastAPI:
    app, lock = with_page("first_look.html"), threading.Lock()

    @app.post("/api/look")
    def clicked(click: Click) -> Response:
        with lock, store.in_use():
            if not look.is_accepted:
                obey(look, click)
            if look.is_accepted:
                done()
                return as_json({"blocks": [], "done": True})
            return as_json({"blocks": first_look(look, Runner(store.cache)), "done": False})

    return app


def obey(look: FirstLook, click: Click) -> None:
    match click.do:
        case "show":
            look.sheet, look.column = click.sheet or look.sheet, click.column
            look.block = "" if click.block == look.block else click.block
        case "answer":
            look.answers.pop(click.question, None)
            look.answers |= {click.question: click.answer.strip()} if click.answer.strip() else {}
            look.read_again()
        case "role":
            own = look.roles.get(click.sheet, {})
            kept = {header: role for header, role in own.items() if not role or role != click.role}
            look.roles[click.sheet], look.column = kept | {click.column: click.role}, ""
            look.read_again()
        case "accept":
            look.accept(click.seen)
