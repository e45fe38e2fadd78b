"""Refuse unknown query parameters: a mistyped filter would otherwise list everything.

The same class of route reads JSON bodies within their limits.
"""

from collections.abc import Callable, Coroutine, Iterator
from typing import Any

from fastapi import Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import TypeAdapter

from service.api.limits.json_bodies import JsonRequest
from service.model.errors import InvalidRequest, unknown_name

_LONGEST_NAME = 300


class StrictQueryRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), set(_query_names(self.dependant))
        schema: Any = None if self.body_field is None else self.body_field.field_info.annotation or Any
        adapter = None if schema is None else TypeAdapter[Any](schema)

        async def handle_strictly(request: Request) -> Response:
            if request.scope["query_string"]:
                for name in request.query_params:
                    if name not in known:
                        shown = name[:_LONGEST_NAME]
                        raise InvalidRequest(shown or "query", unknown_name("query parameter", shown, known))
            return await handle(request if adapter is None else JsonRequest(request, schema, adapter))

        return handle_strictly


def _query_names(dependant: Dependant) -> Iterator[str]:
    yield from (parameter.alias for parameter in dependant.query_params)
    for inner in dependant.dependencies:
        yield from _query_names(inner)
