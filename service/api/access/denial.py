"""The ways a request is turned away. None repeats what the caller sent, which may be a secret."""

from http import HTTPStatus

from fastapi import Request, Response

from api_schemas.changes import ChangeRequest
from api_schemas.common import Problem
from api_schemas.topology import LinkPatch, NodePatch
from service.api.http.problems import MEDIA_TYPE
from service.model.roles import Role

_CHALLENGE = 'Bearer realm="pathbound"'


class Denied(Exception):
    def __init__(self, status: int, code: str, detail: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(detail)
        problem = Problem(title=HTTPStatus(status).phrase, status=status, code=code, detail=detail)
        self.document = problem.model_dump_json(exclude_none=True)
        self.response = Response(self.document, status, headers, MEDIA_TYPE)


def no_token() -> Denied:
    detail = "this server needs a token, in the header Authorization: Bearer TOKEN"
    return Denied(401, "token_required", detail, {"WWW-Authenticate": _CHALLENGE})


def bad_token() -> Denied:
    challenge = {"WWW-Authenticate": f'{_CHALLENGE}, error="invalid_token"'}
    return Denied(401, "token_invalid", "the token is unknown to this server, or revoked", challenge)


def too_low(held: Role, needed: Role, action: str = "this") -> Denied:
    challenge = {"WWW-Authenticate": f'{_CHALLENGE}, error="insufficient_scope"'}
    return Denied(403, "forbidden", f"{action} needs the role {needed}; the token's is {held}", challenge)


def foreign(header: str) -> Denied:
    detail = f"the {header} header does not name this server; if it should, add the name to --allowed-hosts"
    return Denied(403, f"{header.lower()}_not_allowed", detail)


Edits = ChangeRequest | LinkPatch | NodePatch


def check_edits(request: Request, edits: Edits) -> None:
    if request.state.role != "admin" and not _only_status(edits):
        raise too_low(request.state.role, "admin", "changing more than a `status`")


def _only_status(edits: Edits) -> bool:
    if not isinstance(edits, ChangeRequest):
        return edits.model_fields_set <= {"id", "status"}
    return all(
        name.startswith("patch_") and all(map(_only_status, value.values())) for name, value in edits if value
    )
