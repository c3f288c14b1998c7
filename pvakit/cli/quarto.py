"""``pvakit install-quarto``"""

from typing import Annotated

import typer

from pvakit.cli.common import app


@app.command()
def install_quarto(
    force: Annotated[bool, typer.Option("--force", help="Fetch it even if one is found.")] = False,
) -> None:
    """Fetch Quarto for this user (about 120 MB), and print where it is."""
    from pvakit.chapter import formats

    print(formats.install_quarto(force))
