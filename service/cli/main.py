"""The entry point, and the list of command groups."""

import io
import sys

import typer

from service.cli import announcements, events, jobs
from service.cli.admin import backup, demo, serve, tokens
from service.cli.common.failures import take_credentials
from service.cli.flows import batches, paths
from service.cli.flows import commands as flows
from service.cli.interdomain import chains
from service.cli.rebalancing import demands, plans
from service.cli.simulate import command as simulate
from service.cli.topology import changes, imports, links, networks, nodes
from service.cli.traffic import bounds, models, traces

app = typer.Typer(
    callback=take_credentials,
    help="Paths with a guaranteed end-to-end delay.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for commands in (
    serve,
    demo,
    paths,
    simulate,
    networks,
    nodes,
    links,
    flows,
    jobs,
    traces,
    models,
    bounds,
    announcements,
    chains,
    demands,
    plans,
    changes,
    batches,
    events,
    tokens,
    backup,
    imports,
):
    app.add_typer(commands.app)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal's encoding lacks
    app(prog_name="pathbound")


if __name__ == "__main__":
    main()
