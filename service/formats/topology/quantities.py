"""An edge's capacity and delay, from attributes that state their unit in the name or in the value."""

import re

from api_schemas.common import MAX_DELAY_MS, MAX_RATE_BPS
from service.formats.topology.attributes import Doubts, Found, text_of
from service.formats.topology.geography import FIBRE_KM_PER_MS, KILOMETRES
from service.formats.topology.messages import quoted
from service.formats.topology.speeds import Speed, find_speed, least
from service.formats.topology.vocabulary import CAPACITIES, DELAYS, LENGTHS
from service.formats.units import parse_duration_ms, parse_rate_bps

_FREE_TEXT = ("linklabel", "linktype", "linknote")
_BPS = {
    f"{name}{prefix}{unit}": parse_rate_bps(f"1{prefix}bps")
    for name in CAPACITIES
    for prefix in ("", "k", "m", "g")
    for unit in ("bps", "bitsec")
}
_MS = {
    f"{name}{unit}": parse_duration_ms(f"1{unit}") for name in DELAYS for unit in ("ms", "us", "ns", "sec")
}
_KM = {f"{name}{unit}": km for name in LENGTHS for unit, km in KILOMETRES.items()}
_LENGTH = re.compile(r"(\d{1,9}(?:\.\d{1,20})?) ?([a-z]+)")


def capacity_bps(found: Found, doubts: Doubts) -> int | None:
    for name in found.among(_BPS):
        if not re.search(r"Bps\W*$", found.spelling[name]):  # MBps would be bytes
            return round(found.number(name, 1 / _BPS[name], MAX_RATE_BPS / _BPS[name]) * _BPS[name])
    written = [text_of(found[name]) for name in found.among(CAPACITIES)]
    stated, texts = _stated(found, doubts), _free_texts(found)
    speeds = [speed for speed in (stated, *texts.values()) if speed]
    if not speeds:
        return None
    # The Zoo derived its numbers from the label, and took the 45 of "34/45 Mbit/s": the label still counts.
    speed = least(speeds)
    if speed.exact:
        return (stated or speed).bps
    doubt = "several speeds or a range: took the lowest" if speed.bps else "no clear lowest speed: took none"
    doubts.add(doubt, [*texts, *written][0])
    return speed.bps


def _stated(found: Found, doubts: Doubts) -> Speed | None:
    if "linkspeedraw" in found and (raw := round(found.number("linkspeedraw", 0, MAX_RATE_BPS))):
        for repeat in ("linkspeed", "linkspeedunits"):
            found.pop(repeat, None)
        return Speed(raw, exact=True)
    for name in found.among(CAPACITIES):
        text = f"{text_of(found.pop(name))} {text_of(found.pop(f'{name}units', ''))}".strip()
        if not text.startswith("-") and (speed := find_speed(text)):
            return speed
        doubts.add(_without_unit(found, name, "capacity_bps or capacity_mbps"), text)
    return None


def _free_texts(found: Found) -> dict[str, Speed]:
    """The Zoo's type and note mostly repeat a part of the label, such as the "OC-48" of "2 x OC48"."""
    speeds, seen = {}, ""
    for name in found.among(_FREE_TEXT) or ("label",):
        text = found.get(name)
        # A plain label is as often a name, such as "e1", as a speed.
        if not isinstance(text, str) or (name == "label" and re.fullmatch(r"[A-Za-z]-?\d+", text)):
            continue
        if not (speed := find_speed(text)):
            continue
        del found[name]
        letters = re.sub(r"[-\s]", "", text.lower())
        if not re.search(rf"(?<![\d.]){re.escape(letters[:80])}(?!\d)", seen):
            speeds[text] = speed
            seen += f" {letters}"
    return speeds


def delay_ms(found: Found, doubts: Doubts) -> float | None:
    """A stated delay takes the place of a length."""
    if (ms := _delay_ms(found, doubts)) is None:
        return None if (km := _length_km(found, doubts)) is None else km / FIBRE_KM_PER_MS
    for name in found.among(_KM) + found.among(LENGTHS):
        del found[name]
    return ms


def _delay_ms(found: Found, doubts: Doubts) -> float | None:
    for name in found.among(_MS):
        return found.number(name, 0, MAX_DELAY_MS / _MS[name]) * _MS[name]
    for name in found.among(DELAYS):
        if isinstance(value := found.pop(name), str) and value[-1].isalpha():
            return parse_duration_ms(value)
        doubts.add(_without_unit(found, name, "delay_ms or delay_us"), value)
    return None


def _length_km(found: Found, doubts: Doubts) -> float | None:
    for name in found.among(_KM):
        return found.number(name, 0, MAX_DELAY_MS * FIBRE_KM_PER_MS / _KM[name]) * _KM[name]
    for name in found.among(LENGTHS):
        text = text_of(found.pop(name))
        if (match := _LENGTH.fullmatch(text.lower())) and match[2] in KILOMETRES:
            return float(match[1]) * KILOMETRES[match[2]]
        doubts.add(_without_unit(found, name, "length_km"), text)
    return None


def _without_unit(found: Found, name: str, better: str) -> str:
    return f"{quoted(found.spelling[name])} in no known unit: ignored; name it {better}"
