"""What the commands about background traffic share."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common.failures import ExitCode, fail
from service.cli.common.options import read_bytes


class Kind(StrEnum):
    hose = "hose"
    link_load = "link_load"
    statistical = "statistical"
    prediction = "prediction"


FromTrace = Annotated[str | None, typer.Option("--trace", metavar="NAME", help="The trace to learn from.")]
Kinds = Annotated[
    list[Kind] | None,
    typer.Option("--kind", help="What to learn. Repeat for an intersection. Unset, hose."),
]
ModelFile = Annotated[
    Path | None,
    typer.Option("--file", help="In place of --trace: any model, in the API's JSON; - for standard input."),
]


def model_fields(
    trace: str | None, kinds: list[Kind] | None, file: Path | None, margin: float | None = None
) -> dict[str, Any]:
    """Those of a `TrafficModelRequest`. Call it inside `connect`, which reports a file that is wrong."""
    from api_schemas.traffic_models import TrafficModelRequest
    from service.formats.text import decode

    if file is not None and trace is None:
        if kinds or margin is not None:
            fail("a file states its own kinds and margins; those options go with --trace", ExitCode.BAD_INPUT)
        return dict(TrafficModelRequest.model_validate_json(decode(read_bytes(file))))
    if file is not None or trace is None:
        fail("give either --trace NAME or --file FILE", ExitCode.BAD_INPUT)
    chosen = dict.fromkeys(kinds or [Kind.hose])
    return {"constraints": [{"kind": kind.value, "trace": trace, "margin": margin or 0} for kind in chosen]}
