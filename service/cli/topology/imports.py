"""`pathbound import` and `pathbound export`. As in `pathbound network`, the name is always an argument."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from service.cli.common.failures import ExitCode, connect, fail
from service.cli.common.options import (
    DEFAULT_URL,
    AsJson,
    DryRun,
    Sheet,
    Url,
    duration_option,
    rate_option,
    read_bytes,
)
from service.cli.common.output import count, print_json, warn
from service.cli.topology.networks import Force, Name, Topohub
from service.cli.topology.report import print_effects, print_report
from service.model.schedulers import SchedulerName

if TYPE_CHECKING:
    from api_schemas import ImportReport

app = typer.Typer()

_FLAGS = {
    "default_capacity_bps": "--default-capacity",
    "capacity_rule=betweenness": "--capacity-rule betweenness",
    "capacity_rule": "--capacity-rule",
    "default_delay_ms": "--default-delay",
    "default_scheduler": "--default-scheduler",
    "network_id": "--network-id",
    "set direction=": "set --direction ",
    "force=true": "--force",
    **{f"set {name}": f"set --{name}" for name in ("format", "decimal", "encoding", "sheet", "unit")},
}
_PARAMETERS = re.compile(rf"\b(?:{'|'.join(_FLAGS)})\b")
_Export = Literal["json", "graphml", "csv", "ietf"]
_BY_SUFFIX: dict[str, _Export] = {".json": "json", ".graphml": "graphml", ".xml": "graphml", ".csv": "csv"}


def with_flags(message: str) -> str:
    return _PARAMETERS.sub(lambda found: _FLAGS[found[0]], message)


@contextmanager
def naming_flags(file: Path | str | None, as_json: bool) -> Iterator[None]:
    """Reword a refusal for the command line. JSON stays as the server sent it."""
    from api_schemas import ProblemError

    try:
        yield
    except ProblemError as error:
        if not as_json:
            detail = re.sub("^body: ", lambda _: f"{file}: ", with_flags(error.problem.detail))
            error.problem = error.problem.model_copy(update={"detail": detail, "errors": None})
        raise


@app.command("import")
def import_topology(
    name: Name,
    file: Annotated[Path | None, typer.Argument(help="The topology; - for standard input.")] = None,
    topohub: Topohub = None,
    format: Annotated[
        Literal[
            "auto",
            "graphml",
            "gml",
            "node-link",
            "ietf",
            "frr",
            "onos",
            "ryu",
            "kytos",
            "sndlib",
            "containerlab",
            "csv",
            "xlsx",
            "json",
            "yaml",
        ],
        typer.Option(help="auto tells it from the content."),
    ] = "auto",
    default_capacity: Annotated[int | None, rate_option("For links without one, such as 10Gbps.")] = None,
    capacity_rule: Annotated[
        Literal["betweenness"] | None, typer.Option(help="In its place: 1, 10 or 40 Gbit/s, by centrality.")
    ] = None,
    default_delay: Annotated[
        float | None, duration_option("For links with neither a delay nor coordinates, such as 2ms.")
    ] = None,
    default_scheduler: Annotated[SchedulerName, typer.Option(help="For links that name none.")] = "wfq",
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="If a CSV file leaves it open.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="If it is not Unicode, such as windows-1250.")] = None,
    unit: Annotated[
        str | None, typer.Option(help="Of the capacities in an SNDlib file that names none, such as Mbit/s.")
    ] = None,
    sheet: Sheet = None,
    direction: Annotated[
        Literal["one-way", "both"] | None,
        typer.Option(help="Of a CSV row. Unset, both, unless some link is listed both ways."),
    ] = None,
    network_id: Annotated[
        str | None, typer.Option(help="Which to read, of an RFC 8345 file with several.")
    ] = None,
    force: Force = False,
    dry_run: DryRun = False,
    url: Url = DEFAULT_URL,
    as_json: AsJson = False,
) -> None:
    """Create or update a network from GraphML, GML, CSV, XLSX, SNDlib, containerlab, a controller and more.

    Flows and patched attributes stay.
    """
    if (file is None) == (topohub is None):
        fail("give the network's name, then either a file or --topohub", ExitCode.BAD_INPUT)
    with connect(url, as_json) as client, naming_flags(file, as_json):
        report = client.imports.load(
            name,
            None if file is None else read_bytes(file),
            topohub=topohub,
            format=format,
            default_capacity_bps=default_capacity,
            capacity_rule=capacity_rule,
            default_delay_ms=default_delay,
            default_scheduler=default_scheduler,
            decimal=decimal,
            encoding=encoding,
            unit=unit,
            sheet=sheet,
            direction=direction,
            network_id=network_id,
            force=force,
            dry_run=dry_run,
        )
    print_import(report, as_json)


def print_import(report: ImportReport, as_json: bool) -> None:
    if as_json:
        print_json(report)
        return
    sizes = f"{count(report.nodes, 'node')}, {count(report.links, 'link')}"
    typer.echo(
        f"{'Would import' if report.dry_run else 'Imported'} {report.name} from {report.format}: {sizes}."
    )
    if report.changes:
        print_report(report, as_json=False)
    else:
        print_effects(report)
    warn(map(with_flags, report.warnings))


@app.command("export")
def export_topology(
    name: Name,
    file: Annotated[Path | None, typer.Argument(help="Where to write. Unset, standard output.")] = None,
    format: Annotated[
        _Export | None, typer.Option(help="ietf is RFC 8795. Unset, by the file's suffix, or else json.")
    ] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Write a network's topology as a file that `import` reads."""
    suffix = file.suffix.lower() if file else ""
    if format is None and suffix and suffix not in _BY_SUFFIX:
        fail(
            f"cannot tell a format from {suffix}; set --format json, graphml, csv or ietf", ExitCode.BAD_INPUT
        )
    with connect(url) as client:
        content, warnings = client.imports.export(name, format or _BY_SUFFIX.get(suffix, "json"))
    warn(warnings)
    if file is None or str(file) == "-":
        typer.echo(content, nl=False)
        return
    try:
        file.write_bytes(content)
    except OSError as error:
        fail(f"cannot write {file}: {error.strerror}", ExitCode.BAD_INPUT)
