"""`pathbound interdomain link`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.common.failures import connect
from service.cli.common.options import DEFAULT_URL, AsJson, Url, duration_option, rate_option
from service.cli.common.output import Columns, Number, print_json, print_list, print_table
from service.formats.units import format_duration, format_rate

if TYPE_CHECKING:
    from api_schemas.interdomain import Border, DomainLink

app = typer.Typer(name="link", help="Set, list and delete the links between domains.", no_args_is_help=True)

LinkId = Annotated[str, typer.Argument(help="The link's id.")]

_COLUMNS: Columns[DomainLink] = {
    "Link": lambda link: link.id,
    "From": lambda link: format_border(link.source),
    "To": lambda link: format_border(link.target),
    Number("Delay"): lambda link: format_duration(link.delay_ms),
    Number("Capacity"): lambda link: format_rate(link.capacity_bps),
    "Status": lambda link: link.status,
}


def border_argument(meaning: str) -> Any:
    return typer.Argument(help=f"{meaning}, as AS:NODE, such as 64496:NYCMng.")


def parse_border(text: str) -> Border:
    from api_schemas.interdomain import Border

    if not (match := re.fullmatch(r"(?i:AS)?([0-9]{1,10}):(.+)", text)):
        raise ValueError(f"{text!r} must be an AS number and a border node, such as 64496:NYCMng")
    return Border(asn=int(match[1]), node=match[2])


def format_border(border: Border) -> str:
    return f"{border.asn}:{border.node}"


@app.command("set")
def set_link(
    link: LinkId,
    source: Annotated[str, border_argument("Where it starts")],
    target: Annotated[str, border_argument("Where it ends")],
    delay: Annotated[float, duration_option("Propagation, queueing and forwarding, such as 2ms.")],
    capacity: Annotated[int, rate_option("The largest tunnel that it takes, such as 10Gbps.")],
    down: Annotated[bool, typer.Option("--down", help="Keep chains off it.")] = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Create or replace one direction of a link."""
    from api_schemas.interdomain import DomainLinkRequest

    with connect(url, as_json) as client:
        request = DomainLinkRequest(
            source=parse_border(source),
            target=parse_border(target),
            delay_ms=delay,
            capacity_bps=capacity,
            status="down" if down else "up",
        )
        stored = client.interdomain.put_link(link, request)
    if as_json:
        print_json(stored)
    else:
        print_table([stored], _COLUMNS)


@app.command("list")
def list_links(url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the links between domains."""
    with connect(url, as_json) as client:
        print_list(client.interdomain.links(), _COLUMNS, as_json, "No links between domains.")


@app.command()
def delete(link: LinkId, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Delete a link."""
    with connect(url, as_json) as client:
        client.interdomain.delete_link(link)
    if not as_json:
        typer.echo(f"Deleted {link}.")
