"""Traces, traffic models and bounds."""

import typer

from service.cli.traffic import bounds, models, traces

app = typer.Typer()
for _part in (traces, models, bounds):
    app.add_typer(_part.app)
