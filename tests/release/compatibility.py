"""What a release offered or answered, and today's code does not. Additions are never reported."""

import math

from tests.release.interface import LOWER, RULES, UPPER


def breaks(old, new):
    """One sentence for each, given two results of `interface.describe`."""
    wire = _Shapes(old["schemas"], new["schemas"])
    python = _Shapes(old["schemas"] | old["models"], new["models"])
    found = [
        *_each("route", old["routes"], new["routes"], wire.route),
        *_each("command", old["commands"], new["commands"], wire.command),
        *wire.request("settings", old["settings"], new["settings"]),
        *_each("the variable of", old["environment"], new["environment"], _same),
        *_each("export", old["exports"], new["exports"], python.export),
        *_each("Client", old["client"], new["client"], _signature),
    ]
    return list(dict.fromkeys(found))


def differences(where, old, new):
    """Where an answer no longer contains an earlier one. An object may gain fields; a list gains nothing."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _each(where, old, new, differences)
    elif isinstance(old, list) and isinstance(new, list):
        yield from _same(f"{where} length", len(old), len(new))
        for at, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(f"{where}[{at}]", *pair)
    elif not (type(old) is type(new) is float and math.isclose(old, new, rel_tol=1e-9)):
        yield from _same(where, old, new)


def _each(where, old, new, compare):
    for name, value in old.items():
        if name in new:
            yield from compare(f"{where} {name}", value, new[name])
        else:
            yield f"{where} {name} is gone"


def _same(where, old, new):
    if old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{where} was {old!r} and is {new!r}"


def _kept(where, old, new):
    yield from (f"{where} lost {value!r}" for value in old if value not in new)


def _signature(where, old, new):
    def positional(parameters):
        return [each for each in parameters if not each.startswith("*")]

    yield from _same(f"{where} order", positional(old), positional(new)[: len(positional(old))])
    yield from _kept(where, old, new)
    for each in new:
        if each not in old and "=" not in each and not each.removeprefix("*, ").startswith("*"):
            yield f"{where} newly requires {each!r}"


def _limit(shape, keys, sign):
    """The tightest of these limits, in an order in which greater is narrower."""
    limits = [(sign * shape[key], key.startswith("exclusive")) for key in keys if key in shape]
    return max(limits, default=(-math.inf, False))


class _Shapes:
    """Follows references on both sides, so that the name of a schema does not matter."""

    def __init__(self, old, new):
        self._old, self._new, self._open = old, new, set()

    def route(self, where, old, new):
        yield from _same(f"{where} role", old["role"], new["role"])
        yield from self._fields(where, old.get("parameters", {}), new.get("parameters", {}), self.request)
        yield from _each(f"{where} body", old.get("body", {}), new.get("body", {}), self.request)
        if new.get("body_required") and not old.get("body_required"):
            yield f"{where} newly requires a body"
        yield from _each(where, old["answers"], new["answers"], lambda *each: _each(*each, self.response))

    def command(self, where, old, new):
        def parameters(command):
            return command["flags"] | {f"argument {at}": each for at, each in enumerate(command["arguments"])}

        before, after = parameters(old), parameters(new)
        yield from self._fields(where, before, after, self.request)
        for name, facts in before.items():
            for key in ("name", "env", "many"):
                if key in facts and name in after:
                    yield from _same(f"{where} {name} {key}", facts[key], after[name].get(key))

    def export(self, where, old, new):
        for key in ("enum", "bases"):
            yield from _kept(where, old.get(key, ()), new.get(key, ()))
        if "model" in old:
            compare = self.request if self._old[old["model"]["ref"]].get("closed") else self.response
            yield from compare(where, old["model"], new.get("model", {}))
            yield from _each(f"{where} default of", old["defaults"], new.get("defaults", {}), _same)
            yield from _each(where, old["methods"], new.get("methods", {}), _signature)

    def request(self, where, old, new):
        if new.get("required") and not old.get("required"):
            yield f"{where} is newly required"
        if not old.get("required"):
            yield from differences(f"{where} default", old.get("default"), new.get("default"))
        if old.get("null") and not new.get("null"):
            yield f"{where} no longer takes null"
        yield from self._options(where, old, new, self._accepted)

    def response(self, where, old, new):
        if old.get("required") and not new.get("required"):
            yield f"{where} is no longer required"
        if not old.keys() - {"required"}:
            return  # nothing was said of its type
        yield from _same(f"{where} null", old.get("null", False), new.get("null", False))
        yield from self._options(where, old, new, self._answered)
        types = [self._old.get(each.get("ref"), each).get("type") for each in old.get("any", [old])]
        for each in new.get("any", ()):
            if self._new.get(each.get("ref"), each).get("type") not in types:
                yield f"{where} may have another type"

    def _options(self, where, old, new, compare):
        """Each old alternative is judged against the new one that fits it best."""
        for before in old.get("any", [old]):
            yield from min(
                (self._resolved(where, before, each, compare) for each in new.get("any", [new])), key=len
            )

    def _resolved(self, where, old, new, compare):
        pair = (old.get("ref"), new.get("ref"), compare)
        if old.get("ref") and pair in self._open:
            return []  # a schema that contains itself
        self._open.add(pair)
        found = list(compare(where, self._old.get(old.get("ref"), old), self._new.get(new.get("ref"), new)))
        self._open.discard(pair)
        return found

    def _accepted(self, where, old, new):
        if "type" in new and (old.get("type"), new["type"]) != ("integer", "number"):
            yield from _same(f"{where} type", old.get("type"), new["type"])
        if "enum" in new:
            yield from _kept(where, old.get("enum", ["any other value"]), new["enum"])
        for keys, sign in ((LOWER, 1), (UPPER, -1)):
            if _limit(new, keys, sign) > _limit(old, keys, sign):
                yield f"{where} is narrowed to { ({key: new[key] for key in keys if key in new}) }"
        for key in (*RULES, "closed"):
            if key in new:
                yield from _same(f"{where} {key}", old.get(key), new[key])
        yield from self._fields(where, old.get("fields", {}), new.get("fields", {}), self.request)
        for key in ("items", "keys", "values"):
            if key in new:
                yield from self.request(f"{where} {key}", old.get(key, {}), new[key])

    def _answered(self, where, old, new):
        for key in ("type", "format"):
            if key in old:
                yield from _same(f"{where} {key}", old[key], new.get(key))
        if "enum" in new:
            yield from _kept(where, old.get("enum", ()), new["enum"])
        yield from _each(where, old.get("fields", {}), new.get("fields", {}), self.response)
        for key in ("items", "values"):
            if key in old:
                yield from self.response(f"{where} {key}", old[key], new.get(key, {}))

    def _fields(self, where, old, new, compare):
        yield from _each(where, old, new, compare)
        for name, shape in new.items():
            if name not in old and shape.get("required"):
                yield f"{where} {name} is new and required"
