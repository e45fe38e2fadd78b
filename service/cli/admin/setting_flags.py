"""A flag for each of the server's settings. The model supplies names, help, defaults and validation."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

_METAVARS = {"_s": "SECONDS", "_ms": "MS", "_bytes": "BYTES", "_file": "FILE", "_url": "URL"}


def signature(model: type[BaseModel]) -> inspect.Signature:
    """Each value stays text, or None if its flag is absent, so that the model reads the environment."""
    described = dict(_descriptions(model))
    own_first = [*described, *(name for name in model.model_fields if name not in described)]
    parameters = []
    for name in own_first:
        field = model.model_fields[name]
        help_text = field.description or described.get(name, "")
        if field.default not in (None, False, []) and not field.default_factory:
            help_text += f" [default: {field.default}]"
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=_option(name, field, " ".join(help_text.split())),
            )
        )
    return inspect.Signature(parameters)


def _option(name: str, field: FieldInfo, help_text: str) -> Any:
    flag = name.replace("_", "-")
    if field.annotation is bool:
        flags = f"--{flag}/--no-{flag}" if field.default else f"--{flag}"
        return Annotated[bool | None, typer.Option(flags, help=help_text, show_default=False)]
    option = typer.Option(f"--{flag}", help=help_text, metavar=_metavar(name, field), show_default=False)
    if get_origin(field.annotation) is list:
        return Annotated[list[str] | None, option]
    return Annotated[str | None, option]


def _metavar(name: str, field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return "|".join(map(str, get_args(field.annotation)))
    plain = "NUMBER" if {int, float} & {field.annotation, *get_args(field.annotation)} else "TEXT"
    return next((metavar for ending, metavar in _METAVARS.items() if name.endswith(ending)), plain)


def _descriptions(model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    """The docstring under each field. pydantic reads those only where each base class asks it to."""
    for base in model.__mro__:
        if inspect.get_annotations(base).keys() & model.model_fields.keys():
            definition = ast.parse(inspect.getsource(base)).body[0]
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        yield name, text
