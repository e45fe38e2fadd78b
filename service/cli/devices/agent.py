"""`pathbound agent`, and how Linux commands are printed."""

from __future__ import annotations

import shlex
import threading
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import DEFAULT_URL, DryRun, Network, Url, duration_option

if TYPE_CHECKING:
    from api_schemas.devices import LinuxConfig

app = typer.Typer()

_SETTLE_MS = 300


def print_commands(plan: LinuxConfig) -> None:
    """As a shell would take them."""
    for command in plan.commands:
        typer.echo(shlex.join(command.argv) + (f" <<'END'\n{command.stdin}END" if command.stdin else ""))


def print_remarks(plan: LinuxConfig) -> None:
    """Exits if anything was refused."""
    from service.agent.follower import remarks

    for remark in remarks(plan):
        typer.echo(remark, err=True)
    if plan.refused:
        raise typer.Exit(ExitCode.REFUSED)


@app.command()
def agent(
    node: Annotated[str, typer.Argument(help="This router's id in the network.")],
    network: Network,
    interfaces: Annotated[
        list[str],
        typer.Option("--interface", "-i", metavar="NAME", help="One whose queues it may replace. Repeat it."),
    ],
    settle: Annotated[
        float | None, duration_option(f"How long other agents get to program a new path. {_SETTLE_MS}ms.")
    ] = None,
    once: Annotated[bool, typer.Option("--once", help="Apply the present state, and exit.")] = False,
    remove: Annotated[bool, typer.Option("--remove", help="Remove what it programmed, and exit.")] = False,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Keep this Linux router's queues, policers and forwarding in step with the server. Needs root."""
    from service.agent.follower import Agent, nothing
    from service.agent.kernel import Kernel, KernelError
    from service.formats.linux import is_interface_name

    for name in interfaces:
        if not is_interface_name(name):
            fail(
                f"{name!r} is no interface: use up to 15 letters, digits, '_', '.' or '-'", ExitCode.BAD_INPUT
            )
    kernel = Kernel()
    try:
        with connect(url, False) as client, suppress(KeyboardInterrupt):
            if not (once or remove or dry_run):
                kernel.read(interfaces)  # without the tools or the right to use them, fail now
                follower = Agent(kernel, interfaces, (_SETTLE_MS if settle is None else settle) / 1000)
                follower.follow(client, network, node, partial(typer.echo, err=True), threading.Event())
                fail("the agent can no longer follow the server")
            config = nothing(node) if remove else client.nodes.config(network, node)
            plan = Agent(kernel, interfaces).plan(config)
            if dry_run:
                print_commands(plan)
            elif failures := kernel.apply(plan.commands):
                fail("; ".join(failures))
            if not remove:
                print_remarks(plan)
    except KernelError as error:
        fail(str(error))
