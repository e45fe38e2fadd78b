"""`pathbound interdomain`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.common.failures import connect
from service.cli.common.options import DEFAULT_URL, AsJson, Url, duration_option, rate_option
from service.cli.common.output import Columns, Number, Spare, print_facts, print_json, print_table
from service.cli.interdomain import links, peers
from service.cli.interdomain.links import border_argument, format_border, parse_border
from service.cli.interdomain.peers import format_time
from service.formats.units import format_duration, format_rate

if TYPE_CHECKING:
    from api_schemas.interdomain import Chain, DomainShare, LinkShare

app = typer.Typer(
    name="interdomain", help="Choose chains of domains from announcements.", no_args_is_help=True
)
app.add_typer(peers.app)
app.add_typer(links.app)


@app.command()
def path(
    source: Annotated[str, border_argument("Where the tunnel starts")],
    destination: Annotated[str, border_argument("Where it ends")],
    rate: Annotated[int, rate_option("The tunnel's bandwidth, such as 100Mbps.")],
    deadline: Annotated[float | None, duration_option("The most mean delay, such as 50ms.")] = None,
    exclude: Annotated[
        list[int] | None, typer.Option(metavar="AS", help="Stay out of this domain. May be repeated.")
    ] = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Find the chain of domains with the least bound on the mean delay. Nothing is reserved."""
    from api_schemas.interdomain import ChainRequest

    with connect(url, as_json) as client:
        request = ChainRequest(
            source=parse_border(source),
            destination=parse_border(destination),
            bandwidth_bps=rate,
            deadline_ms=deadline,
            exclude_asns=exclude or [],
        )
        chain = client.interdomain.path(request)
    if as_json:
        print_json(chain)
    else:
        _print_chain(chain)


def _print_chain(chain: Chain) -> None:
    from api_schemas.interdomain import DomainShare

    def describe(part: DomainShare | LinkShare) -> tuple[str, str, str, str | None]:
        if isinstance(part, DomainShare):
            rate = part.bandwidth_class_bps
            return f"AS {part.asn}", part.ingress, part.egress, format_rate(rate) if rate else None
        return f"link {part.id}", format_border(part.source), format_border(part.target), None

    parts: list[DomainShare | LinkShare] = [chain.domains[0]]
    for link, domain in zip(chain.links, chain.domains[1:], strict=True):
        parts += [link, domain]
    columns: Columns[DomainShare | LinkShare] = {
        "Over": lambda part: describe(part)[0],
        "From": lambda part: describe(part)[1],
        "To": lambda part: describe(part)[2],
        Spare("Class"): lambda part: describe(part)[3],
        Number("Delay"): lambda part: format_duration(part.delay_ms),
        Number("Share"): lambda part: f"{part.share:.1%}",
    }
    print_table(parts, columns)
    bound = f"{format_duration(chain.delay_bound_ms)} (on the mean M/M/1 delay, not on each packet's)"
    print_facts({"Bound": bound, "Valid until": format_time(chain.valid_until)})
