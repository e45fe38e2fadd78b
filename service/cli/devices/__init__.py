"""Programming routers, and the lab that tries it."""

import typer

from service.cli.devices import agent, lab

app = typer.Typer()
app.add_typer(agent.app)
app.add_typer(lab.app)
