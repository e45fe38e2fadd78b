"""Milliseconds on the wire, seconds inside. Both ways keep 15 digits, so a value returns as it was sent."""


def _rounded(value: float) -> float:
    return float(f"{value:.15g}")


def to_seconds(milliseconds: float) -> float:
    return _rounded(milliseconds) / 1000


def to_ms(seconds: float) -> float:
    return _rounded(seconds * 1000)
