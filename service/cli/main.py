"""The entry point, and the list of command groups."""

import io
import sys

import typer

from service.cli import (
    admin,
    announcements,
    devices,
    events,
    flows,
    interdomain,
    jobs,
    pcep,
    rebalancing,
    simulate,
    topology,
    traffic,
)
from service.cli.common.failures import take_credentials

app = typer.Typer(
    callback=take_credentials,
    help="Paths with a guaranteed end-to-end delay.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for feature in (
    admin,
    flows,
    simulate,
    topology,
    devices,
    jobs,
    traffic,
    announcements,
    interdomain,
    rebalancing,
    events,
    pcep,
):
    app.add_typer(feature.app)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal's encoding lacks
    app(prog_name="pathbound")


if __name__ == "__main__":
    main()
