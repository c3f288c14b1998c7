"""The Jupyter server's side of the extension: a notebook's cells in, their readable text out."""

import json
from typing import Any

from jupyter_server.base.handlers import APIHandler
from jupyter_server.utils import url_path_join
from tornado import web

from pvakit.notebook.prose import readable_cells


class _Prose(APIHandler):
    @web.authenticated
    def post(self) -> None:
        cells = readable_cells(json.loads(self.request.body))
        self.finish(json.dumps([cell["source"] for cell in cells]))


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    address = url_path_join(server.base_url, "pvakit", "prose")
    server.web_app.add_handlers(".*$", [(address, _Prose)])
