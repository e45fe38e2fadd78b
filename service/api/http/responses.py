"""Answers in JSON: pages, times and sizes."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

from fastapi import Response
from pydantic import BaseModel

from service.operations.paging import Page

Item = TypeVar("Item")


Fields = dict[str, Any]


def send(answer: BaseModel, status: int = 200) -> Response:
    """Serialise on the route's own thread, which FastAPI would not."""
    return Response(answer.model_dump_json(), status, media_type="application/json")


def respond(model: type[BaseModel], fields: Fields, status: int = 200) -> Response:
    return send(model.model_validate(fields), status)


def page(found: Page[Item], each: Callable[[Item], BaseModel | Fields]) -> Fields:
    return {"items": list(map(each, found.items)), "next": None if found.next is None else str(found.next)}


def moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)


def whole_bytes(bits: float) -> int:
    return math.ceil(bits / 8)
