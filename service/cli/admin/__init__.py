"""Running the service: the server, the demo, tokens and backups."""

import typer

from service.cli.admin import backup, demo, serve, tokens

app = typer.Typer()
for _part in (serve, demo, tokens, backup):
    app.add_typer(_part.app)
