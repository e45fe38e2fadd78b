"""Answers in JSON, and pages of them."""

from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Response
from pydantic import BaseModel

from service.operations.paging import Page

Item = TypeVar("Item")


Fields = dict[str, Any]


def respond(model: type[BaseModel], fields: Fields, status: int = 200) -> Response:
    """Validate and serialise on the route's own thread, which FastAPI would not."""
    return Response(model.model_validate(fields).model_dump_json(), status, media_type="application/json")


def page(found: Page[Item], each: Callable[[Item], Fields]) -> Fields:
    return {"items": list(map(each, found.items)), "next": None if found.next is None else str(found.next)}
