"""``pvakit build --watch``: build again whenever a source is saved, and show the result."""

import html
import os
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from pvakit.chapter.building import Build, build
from pvakit.chapter.formats.sources import USE_QUARTO
from pvakit.chapter.publishing import OUTPUT, read_manifest
from pvakit.chapter.receipt import Receipt
from pvakit.errors import InputError, PvakitError
from pvakit.loading import read_study
from pvakit.paths import folder_sources, templates
from pvakit.study.names import find_study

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


# Asking for a few dozen files' dates also works on network drives, where notifications do not.
_POLL_SECONDS = 0.3


def _stamps(files: set[Path]) -> dict[Path, tuple[int, int]]:
    stamps = {}
    for file in files:
        with suppress(OSError):
            stamps[file] = (file.stat().st_mtime_ns, file.stat().st_size)
    return stamps


def _recorded_inputs(home: Path) -> set[Path]:
    receipt, inputs = Receipt.read(home), read_manifest(home / OUTPUT).get("inputs", ())
    absent = [name for name, kind in receipt.sought.items() if kind == "nothing"] if receipt else []
    return {Path(os.path.normpath(home / name)) for name in [*inputs, *absent]}


def _named_files(path: Path) -> set[Path]:
    """Sources outside the study's folder. This must work while the study has errors."""
    files = _recorded_inputs(path.parent) | templates(path.parent)
    with suppress(OSError):
        files |= {source.path for source in read_study(path)[0].sources.values()}
    return {file for file in files if not file.name.startswith(".")}


def _preview(path: Path, options: dict[str, Any]) -> Build:
    """Build with the quicker Pandoc, unless an engine is named or the chapter needs Quarto."""
    if options.get("engine", "auto") == "auto" and not os.environ.get("PVAKIT_ENGINE"):
        quick: dict[str, Any] = {**options, "engine": "pandoc"}
        try:
            return build(path, **quick)
        except InputError as error:
            if not any(problem.fix == USE_QUARTO for problem in error.problems):
                raise
            options = options | {"force": False}
    return build(path, **options)


def watch(study: str | Path | None = None, **options: Any) -> Iterator[Build | Exception]:
    """Build now and after each change, yielding the build or what stopped it.

    ``options`` are those of ``build``; ``force`` applies to the first build only. With the
    engine left to ``auto``, Pandoc renders any chapter that it can.
    """
    path = find_study(study).resolve()
    while True:
        named = _named_files(path)
        before = _stamps(named | folder_sources(path.parent))
        try:
            outcome: Build | Exception = _preview(path, options)
        except (PvakitError, OSError) as error:
            outcome = error
        learned = _recorded_inputs(path.parent) - named
        named, before = named | learned, {**_stamps(learned), **before}
        yield outcome
        options["force"] = False
        while _stamps(named | folder_sources(path.parent)) == before:
            time.sleep(_POLL_SECONDS)
        time.sleep(_POLL_SECONDS)  # let the editor finish saving
