"""Currents and pulse widths, as labs write them."""

import re

from ccepflow.core.limits import MAX_CURRENT_MA, MAX_PULSE_WIDTH_MS

_QUANTITY = re.compile(r"([0-9]+(?:[.,][0-9]*)?(?:e[-+]?[0-9]{1,2})?|[.,][0-9]+)\s*([a-zµμ]*)", re.I)
_TO_MA = {"a": 1e3, "ma": 1.0, "ua": 1e-3}
_TO_MS = {"s": 1e3, "ms": 1.0, "us": 1e-3}
_SPELLED = {"milli": "m", "micro": "u", "[µμ]": "u", "amp(ere)?s?$": "a", "sec(ond)?s?$": "s"}


def parse_current_ma(text: str, unit: str | None = None) -> float:
    """`6.0 mA` -> 6. With no unit anywhere, a value up to 0.05 is in amperes, as BIDS prescribes."""
    return _parse(text, unit, _TO_MA, MAX_CURRENT_MA, "current", "mA")


def parse_pulse_width_ms(text: str, unit: str | None = None) -> float:
    """`300 µs` -> 0.3. With no unit anywhere, a value up to 0.02 is in seconds."""
    return _parse(text, unit, _TO_MS, MAX_PULSE_WIDTH_MS, "pulse width", "ms")


def _parse(
    text: str, unit: str | None, factors: dict[str, float], limit: float, what: str, own: str
) -> float:
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        raise ValueError(f"the {what} is not one number with a unit")
    value = float(match[1].replace(",", "."))
    name = (match[2] or unit or "").lower()
    for long, short in _SPELLED.items():
        name = re.sub(long, short, name)
    if name and name not in factors:
        raise ValueError(f"the {what} {match[1]} has a unit other than {', '.join(factors)}")
    result = value * (factors[name] if name else 1e3 if value * 1e3 <= limit else 1)
    if result > limit:
        raise ValueError(f"the {what} {text!r} would be {result:g} {own}, above the limit of {limit} {own}")
    return round(result, 6)
