"""Demands, and the plans that spread them."""

import typer

from service.cli.rebalancing import demands, plans

app = typer.Typer()
for _part in (demands, plans):
    app.add_typer(_part.app)
