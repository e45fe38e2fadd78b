"""The one conversion between wire models and the model's objects."""

from dataclasses import dataclass

import pytest
from pydantic import BaseModel

import api_schemas
from api_schemas.topology import Link, LinkPatch, Node, NodePatch
from service.formats.wire import FLOW_REQUEST, LINK, Conversion


class Sent(BaseModel):
    jitter_ms: float | None = None
    frame_bytes: int
    floor_bps: int
    hold_s: float
    colours: list[str] | None = None


@dataclass
class Held:
    jitter: float | None
    frame: int
    floor: int
    hold: float
    colours: tuple[str, ...] | None


@pytest.mark.parametrize(
    ("optional", "jitter", "colours"), [({}, None, None), ({"jitter_ms": 2, "colours": ["a"]}, 0.002, ("a",))]
)
def test_new_fields_convert_by_their_names(optional, jitter, colours):
    conversion, sent = Conversion(Sent, Held), Sent(frame_bytes=100, floor_bps=5, hold_s=3, **optional)
    held = Held(jitter, 800, 5, 3, colours)
    assert conversion.to_model(sent) == held
    assert conversion.values_to_model(sent) == vars(held)
    assert Sent(**conversion.to_wire(held)) == sent


def test_a_field_that_the_model_lacks_is_an_error():
    class Longer(Sent):
        wait_ms: float

    with pytest.raises(TypeError, match=r"Longer\.wait_ms needs a field 'wait'"):
        Conversion(Longer, Held)


def test_some_values_convert_without_the_others():
    values = {"reservable_limit": None, "delay": 0.0007, "effective_status": "up"}
    expected = {"reservable_bps": None, "delay_ms": 0.7, "effective_status": "up"}
    assert LINK.values_to_wire(values.items()) == expected


def test_an_answer_repeats_every_field_of_its_request():
    """Otherwise `Flow.as_request` would reset the missing field at each modification."""
    request = api_schemas.FlowRequest(source="a", destination="b", rate_bps=1, burst_bytes=1, deadline_ms=1)
    assert FLOW_REQUEST.to_wire(FLOW_REQUEST.to_model(request)).keys() <= api_schemas.Path.model_fields.keys()


def test_every_attribute_can_be_patched():
    for whole, patch in ((Link, LinkPatch), (Node, NodePatch)):
        assert set(patch.model_fields) == {*whole.model_fields, "clear_overrides"}
