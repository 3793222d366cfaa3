"""Decimal numbers as CityFlow reads them, which is not always to the nearest float.

A last-bit difference in a lane's length can grow until a vehicle decides differently, so matching
CityFlow's results starts with matching its reader.
"""

import math
import re
from functools import lru_cache

_NUMBER = re.compile(r"(-?)(\d+)(?:\.(\d+))?(?:[eE]([-+]?)0*(\d+))?")
_LARGEST_POWER = 308


@lru_cache(maxsize=1 << 16)
def read_decimal(text: str) -> float:
    """Return the float that CityFlow makes of the JSON number ``text``."""
    if len(text) <= 16 and "e" not in text and "E" not in text:
        return float(text)
    match = _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError(f"not a JSON number: {text!r}")
    minus, whole, fraction, power_sign, power_digits = match.groups("")
    value, decimals = _significand(whole, fraction, integer_limit=2**63 + 1 if minus else 2**64)
    power = int(power_sign + (power_digits[:9] or "0")) - decimals
    if power < -_LARGEST_POWER:
        value, power = value / 1e308, power + _LARGEST_POWER
    value = value * float(f"1e{power}") if power >= 0 else value / float(f"1e{-power}")
    return -value if minus else value


def _significand(whole: str, fraction: str, integer_limit: int) -> tuple[float, int]:
    """Gather digits exactly while an integer holds them, then in a float. Also count the decimals used."""
    exact = 20 if int(whole[:20]) < integer_limit else 19 if int(whole[:19]) < integer_limit else 18
    integer = int(whole[:exact])
    decimals = 0
    while decimals < len(fraction) and integer < 2**53:
        integer = 10 * integer + int(fraction[decimals])
        decimals += 1
    value = float(integer)
    for digit in whole[exact:]:
        value = value * 10 + int(digit)
    digits = len(str(integer)) + len(whole[exact:])
    room = max((17 if whole == "0" else 18) - digits, 0)
    for digit in fraction[decimals : decimals + room]:
        value = value * 10 + int(digit)
        decimals += 1
    return value, decimals


def write_decimal(value: float) -> str:
    """Return a JSON number that :func:`read_decimal` turns back into ``value``.

    It is the usual shortest form where that works, and otherwise a long integer times a power of ten.
    """
    usual = repr(value)
    if read_decimal(usual) == value:
        return usual
    sign = "-" if value < 0 else ""
    power = math.floor(math.log10(abs(value)))
    numerator, denominator = abs(value).as_integer_ratio()
    for digits in range(16, 120):
        gathered = min(digits, 19)
        shift = gathered - 1 - power
        nearest = numerator * 10 ** max(shift, 0) // (denominator * 10 ** max(-shift, 0))
        step = max(int(math.ulp(nearest)), 1)
        for steps in (0, 1, -1, 2, -2, 3, -3):
            text = f"{sign}{nearest + steps * step}{'0' * (digits - gathered)}e{power + 1 - digits}"
            if read_decimal(text) == value:
                return text
    return usual
