"""`pathbound model`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.common.failures import connect
from service.cli.common.options import DEFAULT_URL, AsJson, Network, Url, share_option
from service.cli.common.output import (
    Columns,
    Number,
    Spare,
    count,
    percent,
    print_facts,
    print_json,
    print_list,
    utc,
    warn,
)
from service.cli.traffic.options import FromTrace, Kinds, ModelFile, model_fields

if TYPE_CHECKING:
    from api_schemas.traffic_models import TrafficModel, TrafficModelSummary

app = typer.Typer(
    name="model", help="Describe the background traffic that delay bounds must cover.", no_args_is_help=True
)

Name = Annotated[str, typer.Argument(help="The traffic model's name.")]

_COLUMNS: Columns[TrafficModelSummary] = {
    "Model": lambda model: model.name,
    "Kinds": lambda model: ", ".join(model.kinds),
    "Traces": lambda model: ", ".join(trace.name for trace in model.traces) or None,
    "Routing": lambda model: "explicit" if model.explicit_routing else "IGP",
    Spare("Stored"): lambda model: utc(model.stored_at),
    Number("Warnings"): lambda model: len(model.warnings) or None,
}


@app.command()
def create(
    name: Name,
    network: Network,
    trace: FromTrace = None,
    kind: Kinds = None,
    margin: Annotated[float | None, share_option("Allow this much more traffic, such as 20%.")] = None,
    file: ModelFile = None,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Create or replace a traffic model, as in: model create peak --trace week1 --margin 20%"""
    from api_schemas.traffic_models import TrafficModelRequest

    with connect(url, as_json) as client:
        request = TrafficModelRequest(**model_fields(trace, kind, file, margin))
        _print_model(client.traffic_models.put(network, name, request), as_json)


@app.command("list")
def list_models(network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """List the traffic models."""
    with connect(url, as_json) as client:
        empty = "No traffic models. Try `pathbound model create`."
        print_list(client.traffic_models.list(network), _COLUMNS, as_json, empty)


@app.command()
def show(name: Name, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Show a model's constraints, and whether its traces or the network's nodes have changed since."""
    with connect(url, as_json) as client:
        _print_model(client.traffic_models.get(network, name), as_json)


@app.command()
def delete(name: Name, network: Network, url: Url = DEFAULT_URL, as_json: AsJson = False) -> None:
    """Delete a traffic model. An announcement that rests on it is withdrawn."""
    with connect(url, as_json) as client:
        client.traffic_models.delete(network, name)
    if not as_json:
        typer.echo(f"Deleted {name}.")


def _print_model(model: TrafficModel, as_json: bool) -> None:
    if as_json:
        print_json(model)
        return
    constraints = {f"constraints[{at}]": _describe(each) for at, each in enumerate(model.constraints)}
    routing = f"explicit for {count(len(model.routing), 'pair')}" if model.routing else "IGP"
    print_facts({"Model": model.name, **constraints, "Routing": routing, "Stored": utc(model.stored_at)})
    warn(model.warnings)


def _describe(constraint: dict[str, Any]) -> str:
    origin = f"from trace {constraint['trace']}" if "trace" in constraint else "in numbers"
    return f"{constraint['kind']} {origin}, margin {percent(constraint['margin'])}"
