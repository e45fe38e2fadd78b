"""Guaranteed flows."""

import typer

from service.cli.flows import batches, commands, paths, verify

commands.app.command()(verify.verify)

app = typer.Typer()
for _part in (paths, commands, batches):
    app.add_typer(_part.app)
