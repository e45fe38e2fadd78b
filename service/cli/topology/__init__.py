"""Networks, their nodes and links, and changes to them."""

import typer

from service.cli.topology import budgets, changes, imports, links, networks, nodes, sync

app = typer.Typer()
for _part in (networks, nodes, links, changes, budgets, imports, sync):
    app.add_typer(_part.app)
