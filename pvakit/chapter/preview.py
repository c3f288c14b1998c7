"""Show a chapter's HTML on this machine, in a page that reloads after each build."""

import html
import secrets
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

_RELOAD = """<script>setInterval(async () => {
  const now = await fetch("version").then(answer => answer.text(), () => "%d");
  if (now != "%d") location.reload();
}, 500)</script>"""
_FAULT = (
    '<pre role="alert" style="position: fixed; inset: 0 0 auto; z-index: 9999; margin: 0; '
    'padding: 1em; white-space: pre-wrap; background: #FDECEA">The build stopped.\n%s</pre>'
)


class Preview(ThreadingHTTPServer):
    """Serves one page, at an ``address`` that other users of the machine cannot guess."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.key, self.version, self._chapter = secrets.token_urlsafe(12), 0, b""
        self.pages: dict[str, bytes] = {}
        self.address = f"http://127.0.0.1:{self.server_port}/{self.key}/"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def server_close(self) -> None:
        self.shutdown()
        super().server_close()

    def show(self, outcome: Path | Exception) -> None:
        """Show a new chapter, or a fault over the last one."""
        self.version += 1
        added = _RELOAD % (self.version, self.version)
        if isinstance(outcome, Path):
            self._chapter = outcome.read_bytes()
        else:
            added += _FAULT % html.escape(str(outcome))
        self.pages = {"": self._chapter + added.encode(), "version": b"%d" % self.version}


class _Handler(BaseHTTPRequestHandler):
    server: Preview

    def do_GET(self) -> None:
        page = self.server.pages.get(self.path.removeprefix(f"/{self.server.key}/"))
        with suppress(OSError):  # the browser has gone
            if page is None:
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(page)

    def log_message(self, *_: Any, **__: Any) -> None:
        """Requests are of no interest."""
