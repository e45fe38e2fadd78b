"""Describe the public interface of the code at hand, as plain data.

A shape is a JSON schema without its prose: `ref` names another, `any` lists alternatives, `null` adds null
to them, and each of an object's `fields` says whether it is `required`.
"""

import importlib
import inspect
import json
import pkgutil
import re
from typing import Annotated, Literal, get_args, get_origin

import typer
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import iter_route_contexts
from pydantic import BaseModel, PydanticSchemaGenerationError, TypeAdapter
from pydantic.json_schema import models_json_schema

import api_schemas
import api_schemas.client
from service.api.settings import Settings
from tests.release.frozen import bearer, commands, pathbound
from tests.support.api import ok, service

LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
RULES = ("pattern", "format", "multipleOf", "uniqueItems")
_ROLES = ("peer", "reader", "controller", "admin")


def describe(empty_database_url):
    tokens = {
        role: pathbound("token", "create", role, "--role", role, database=empty_database_url)
        for role in _ROLES
    }
    with service(empty_database_url) as client:
        document = ok(client.get("/openapi.json"))
        routes = dict(_routes(client, document, tokens))
    exported = _exported()
    models = [(each, "validation") for each in dict.fromkeys(exported.values()) if _is_model(each)]
    references, definitions = models_json_schema(models)
    shapes = {model: _shape(reference) for (model, _), reference in references.items()}
    with api_schemas.Client(token="") as client:
        areas = {f"{name}.": area for name, area in vars(client).items() if not name.startswith("_")}
        methods = {
            prefix + name: parameters
            for prefix, owner in {"": client, **areas}.items()
            for name, parameters in _methods(type(owner)).items()
        }
    found = {
        "routes": routes,
        "schemas": {name: _shape(each) for name, each in document["components"]["schemas"].items()},
        "commands": dict(_commands("pathbound", typer.main.get_command(commands))),
        "settings": _shape(Settings.model_json_schema()),
        "environment": {name: _variable(name) for name in Settings.model_fields},
        "exports": {name: _export(each, shapes) for name, each in exported.items()},
        "models": {name: _shape(each) for name, each in definitions["$defs"].items()},
        "client": methods,
        "modules": dict(_modules(exported)),
    }
    return json.loads(json.dumps(found, default=str))


def _shape(schema):
    if not isinstance(schema, dict):
        return {}
    shape = {}
    if options := schema.get("anyOf") or schema.get("oneOf"):
        others = [_shape(each) for each in options if each.get("type") != "null"]
        shape = others[0] if len(others) == 1 else {"any": others}
        if len(others) < len(options):
            shape["null"] = True
    if "$ref" in schema:
        shape["ref"] = schema["$ref"].rpartition("/")[2]
    for key in ("type", "enum", *LOWER, *UPPER, *RULES, "default"):
        if (value := schema.get(key)) is not None:
            shape[key] = int(value) if isinstance(value, float) and value.is_integer() else value
    if "const" in schema:
        shape["enum"] = [schema["const"]]
    if "properties" in schema:
        required = schema.get("required", ())
        shape["fields"] = {
            name: _field(each, name in required) for name, each in schema["properties"].items()
        }
    values = next(iter(schema.get("patternProperties", {}).values()), schema.get("additionalProperties"))
    if values is False:
        shape["closed"] = True
    for key, inner in {
        "items": schema.get("items"),
        "keys": schema.get("propertyNames"),
        "values": values,
    }.items():
        if inner := _shape(inner):
            shape[key] = inner
    return shape


def _field(schema, required):
    return _shape(schema) | ({"required": True} if required else {})


def _content(body):
    return {media: _shape(each.get("schema")) for media, each in body.get("content", {}).items()}


def _routes(client, document, tokens):
    for route in iter_route_contexts(client.app.routes):
        for method in sorted(route.methods or ["GET"]):
            listed = document["paths"].get(route.path, {}).get(method.lower(), {})
            operation = listed if route.include_in_schema else {}
            found = {"role": _least_role(client, method, route.path, tokens)}
            if parameters := _parameters(route, operation):
                found["parameters"] = parameters
            if body := operation.get("requestBody"):
                found |= {"body": _content(body), "body_required": body.get("required", False)}
            answers = operation.get("responses") or {str(getattr(route, "status_code", None) or 200): {}}
            found["answers"] = {status: _content(each) for status, each in answers.items() if status < "400"}
            twin = f" ({route.response_class.media_type})" if listed and not operation else ""
            yield f"{method} {route.path}{twin}", found


def _parameters(route, operation):
    found = {
        f"{each['in']} {each['name']}": _field(each["schema"], each.get("required"))
        for each in operation.get("parameters", ())
    }
    dependant = getattr(route, "dependant", None)
    for each in get_flat_params(dependant) if dependant else ():  # for those that OpenAPI does not show
        info = each.field_info
        schema = TypeAdapter(Annotated[info.annotation, info]).json_schema()
        found.setdefault(f"{info.in_.value} {each.alias}", _field(schema, info.is_required()))
    return found


def _least_role(client, method, path, tokens):
    """By asking. The database is empty, so no request has anything to act on."""
    url = re.sub(r"\{[^}]+\}", "7", path)
    for role, headers in {"anyone": {}, **{role: bearer(each) for role, each in tokens.items()}}.items():
        if client.request(method, url, headers=headers).status_code not in (401, 403):
            return role
    return None


def _commands(name, command):
    children = getattr(command, "commands", {})
    if not children:  # `serve` learns its flags only as it is called
        command = command.make_context(name, [], resilient_parsing=True).command
    arguments, flags = [], {}
    for each in command.params:
        kind = each.type_descriptor.annotation
        facts = _value(get_args(kind)[0] if get_origin(kind) is list else kind)
        facts |= {
            "minimum": each.min,
            "maximum": each.max,
            "default": None if each.default is False or callable(each.default) else each.default,
            "required": each.required or None,
            "many": each.multiple or each.nargs == -1 or None,
            "env": each.envvar,
        }
        facts = {key: value for key, value in facts.items() if value is not None}
        if each.param_type_name == "argument":
            arguments.append({"name": each.name, **facts})
        else:
            flags |= dict.fromkeys([*each.opts, *each.secondary_opts], facts)
    yield name, {"arguments": arguments, "flags": flags}
    for word, child in children.items():
        yield from _commands(f"{name} {word}", child)


def _value(kind):
    try:
        return _shape(TypeAdapter(kind).json_schema())
    except PydanticSchemaGenerationError:  # an open file, or what a parser makes of the text
        return {"type": "string"}


def _variable(setting):
    alias = Settings.model_fields[setting].validation_alias
    return str(alias or Settings.model_config["env_prefix"] + setting).upper()


def _is_model(value):
    return inspect.isclass(value) and issubclass(value, BaseModel)


def _exported():
    found = {f"api_schemas.{name}": getattr(api_schemas, name) for name in api_schemas.__all__}
    for name, value in vars(api_schemas.client).items():
        if inspect.isclass(value) and value.__module__.startswith("api_schemas"):
            found[f"api_schemas.client.{name}"] = value
    return found


def _export(value, shapes):
    if get_origin(value) is Literal:
        return {"enum": get_args(value)}
    if not _is_model(value):
        return {"bases": [base.__name__ for base in getattr(value, "__mro__", ())[1:-1]]}
    made = {name: each.default_factory() for name, each in value.model_fields.items() if each.default_factory}
    return {"model": shapes[value], "defaults": made, "methods": _methods(value)}


def _methods(owner):
    """Each one's parameters as text: `name`, `name=default`, and `*, name` if it is keyword-only."""
    found = {}
    for base in reversed(owner.__mro__):
        for name, member in vars(base).items() if base.__module__.startswith("api_schemas") else ():
            if name.startswith("_") and name not in ("__enter__", "__exit__", "__init__"):
                continue
            if name == "__init__" and owner is not api_schemas.Client:
                continue
            if isinstance(member, property):
                found[name] = []
            elif inspect.isfunction(member):
                found[name] = list(map(_parameter, inspect.signature(member).parameters.values()))[1:]
    return found


def _parameter(parameter):
    kind = {parameter.KEYWORD_ONLY: "*, ", parameter.POSITIONAL_ONLY: "/, "}.get(parameter.kind, "")
    return kind + str(parameter.replace(annotation=parameter.empty))


def _modules(exported):
    """Each module, with the exported classes that it defines."""
    for module in pkgutil.walk_packages(api_schemas.__path__, "api_schemas."):
        importlib.import_module(module.name)
        own = [each for each in exported.values() if getattr(each, "__module__", None) == module.name]
        yield module.name, sorted({each.__name__ for each in own})
