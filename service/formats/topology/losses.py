"""Sentences about what an export does not carry."""

from collections.abc import Collection, Iterable, Sequence

from pydantic import BaseModel

from api_schemas import Link
from service.formats.topology.messages import counted, examples


def left_out(owner: str, items: Sequence[BaseModel], *, but: Collection[str]) -> list[str]:
    """Every field but those that the format carries. One at its default is no loss: it reads back as that."""
    defaults = {
        name: field.get_default(call_default_factory=True)
        for item in items[:1]
        for name, field in type(item).model_fields.items()
        if name not in but
    }
    lost = [
        name for name, default in defaults.items() if any(getattr(item, name) != default for item in items)
    ]
    return [f"the format has no place for {', '.join(lost)} of {owner}"] if lost else []


def changed(how: str, links: Iterable[Link]) -> list[str]:
    names = [link.id for link in links]
    return [f"{how} on {counted(len(names), 'link')} ({examples(names)})"] if names else []
