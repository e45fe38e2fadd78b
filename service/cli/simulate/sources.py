"""The networks that `pathbound simulate` is given. Kept apart, as `--help` need not load the readers."""

from collections import Counter
from pathlib import Path

import typer

from service.cli.common.failures import ExitCode, fail
from service.formats.topohub import load_topohub
from service.formats.topology.papers import read_as_papers
from service.formats.wire import parse_topology
from service.model.errors import PathboundError
from service.model.network import Topology
from service.model.ports import with_shared_ports

_ANY_CAPACITY = 1
"""For links whose capacity the simulator is about to assign."""


def read_networks(files: list[Path], keys: list[str], keep_capacities: bool) -> dict[str, Topology]:
    """By name. All are read first, so that a bad one stops the command before any work is done."""
    if not files and not keys:
        fail("give a topology file, or --topohub, as in --topohub topozoo/Abilene", ExitCode.BAD_INPUT)
    if keys and keep_capacities:
        fail("topohub has no capacities to keep: leave out --keep-capacities", ExitCode.BAD_INPUT)
    stems = Counter(file.stem for file in files)
    networks = {}
    sources: list[Path | str] = [*files, *keys]
    for source in sources:
        try:
            if isinstance(source, str):
                name, topology = source, parse_topology(load_topohub(source, _ANY_CAPACITY))
            else:
                name = source.stem if stems[source.stem] == 1 else str(source)
                topology = _read(source, keep_capacities)
        except OSError as error:
            fail(f"cannot read {source}: {error.strerror}", ExitCode.BAD_INPUT)
        except PathboundError as error:
            fail(f"{source}: {error}", ExitCode.BAD_INPUT)
        if not any(link.status == "up" for link in topology.links):
            fail(f"{source}: the network has no link that is up", ExitCode.BAD_INPUT)
        networks[name] = topology
    return networks


def _read(file: Path, keep_capacities: bool) -> Topology:
    data = typer.get_binary_stream("stdin").read() if str(file) == "-" else file.read_bytes()
    topology, warnings = read_as_papers(data, None if keep_capacities else _ANY_CAPACITY)
    for warning in warnings:
        typer.echo(f"Warning: {file}: {warning}.", err=True)
    return with_shared_ports(parse_topology(topology))
