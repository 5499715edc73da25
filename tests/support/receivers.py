"""Real HTTP and SMTP receivers on loopback, for alerts."""

import email
import email.policy
import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

SECRET = "s3cr3t-t0k3n"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def webhook():
    """`alerts` holds what it accepted. It answers 503 to the next `refusals` requests, and echoes their paths."""
    hook = SimpleNamespace(alerts=[], refusals=0, requests=0)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            alert = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            hook.requests += 1
            refused, hook.refusals = hook.refusals > 0, max(hook.refusals - 1, 0)
            if not refused:
                hook.alerts.append(alert)
            self.send_response(503 if refused else 200)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        hook.url = f"json://127.0.0.1:{server.server_port}/hooks/{SECRET}"
        hook.titles = lambda: [alert["title"] for alert in hook.alerts]
        try:
            yield hook
        finally:
            server.shutdown()


@contextmanager
def mailbox():
    """`mails` holds what it accepted. It requires a login."""
    from aiosmtpd.controller import Controller
    from aiosmtpd.smtp import AuthResult

    box = SimpleNamespace(mails=[])

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            box.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    def authenticate(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == SECRET.encode(), handled=False)

    controller = Controller(
        Handler(),
        "127.0.0.1",
        free_port(),
        server_hostname="localhost",
        ready_timeout=60,
        authenticator=authenticate,
        auth_require_tls=False,
    )
    controller.start()
    box.url = f"mailto://close:{SECRET}@127.0.0.1:{controller.port}?from=close@example.com&to=actuary@example.com"
    try:
        yield box
    finally:
        controller.stop()
