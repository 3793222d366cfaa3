"""When the vehicles of a ``<flow>`` depart."""

import math
from typing import NamedTuple

import numpy as np

from tsclight.arrays import Floats
from tsclight.scenarios import limits
from tsclight.scenarios.formats.sumo.documents import Element

DAY = 24 * 3600
RATES = "period", "probability", "vehsPerHour", "perHour", "personsPerHour", "containersPerHour"
Span = tuple[float, float | None]


class Departures(NamedTuple):
    """Seconds of SUMO's clock. Each of ``times`` starts so many ``vehicles``, ``period`` apart."""

    times: Floats
    vehicles: int = 1
    period: float = 1.0

    def singly(self) -> "Departures":
        return Departures((self.times[:, None] + np.arange(self.vehicles) * self.period).ravel())


def flow_departures(
    flow: Element, span: Span, episode: tuple[float, float], scale: float, rng: np.random.Generator
) -> Departures:
    """Those within the ``episode``.

    Args:
        flow: the element.
        span: the begin and the end of a flow that gives none.
        episode: its first and its last second.
        scale: the factor on the number of vehicles.
        rng: decides where the flow is random.
    """
    start, rates = episode[0], [key for key in RATES if key in flow]
    if len(rates) > 1:
        raise flow.error(f"it cannot have both {rates[0]} and {rates[1]}")
    if not rates and "number" not in flow:
        raise flow.error("it needs one of period, vehsPerHour, probability and number")
    if rates and "number" in flow and "end" in flow:
        raise flow.error(f"with {rates[0]} it cannot have both end and number")
    begin, number = departure(flow, "begin", start, span[0]), flow.number("number", math.inf, most=1e15)
    usual_end = math.inf if rates and "number" in flow else begin + DAY
    end = flow.time("end", usual_end if span[1] is None else span[1], least=begin)
    last = min(end, episode[1])
    if not number or not scale or last < max(begin, start):
        return Departures(np.empty(0))

    if is_random(flow):
        begin = max(begin, start)
        gaps = _random_gaps(flow, last - begin, number * scale, scale, rng)
        times = begin + np.cumsum(gaps) - ("probability" in flow)
        return Departures(times[times < last])
    if "period" in flow:
        period = flow.time("period", least=0.001)
    else:
        period = 3600 / flow.number(rates[0], least=1e-9) if rates else (end - begin) / number
    if (period := round(period, 3) / scale) == 0:
        return Departures(np.array([begin]), _checked(flow, number * scale), 0.0)
    skipped = max(math.ceil((start - begin) / period - 1e-9), 0)
    count = max(math.ceil(min(number * scale, (last - begin) / period) - 1e-9) - skipped, 0)
    _checked(flow, min(count, 3600 / period))
    return Departures(np.array([begin + skipped * period] if count else []), count, period)


def is_random(flow: Element) -> bool:
    return "probability" in flow or flow.get("period").startswith("exp(")


def departure(element: Element, key: str, start: float, default: float | None = None) -> float:
    """A vehicle that waits for a person or for another vehicle is taken to depart at the ``start``."""
    if element.get(key) in ("triggered", "containerTriggered", "split", "now", "begin"):
        return start
    return element.time(key, default)


def _random_gaps(
    flow: Element, seconds: float, most: float, scale: float, rng: np.random.Generator
) -> Floats:
    if "probability" in flow:
        rate = flow.number("probability", least=1e-9, most=1)
    else:
        inner = Element(flow.tag, {"the rate": flow["period"][4:].removesuffix(")")}, flow.path, flow.line)
        rate = inner.number("the rate", least=1e-9)
    rate *= scale
    size = _checked(flow, min(most, rate * seconds + 6 * math.sqrt(rate * seconds) + 10))
    if "probability" in flow and rate <= 1:
        return rng.geometric(rate, size).astype(np.float64)
    return rng.exponential(1 / rate, size) + np.where(np.arange(size) == 0, "probability" in flow, 0)


def _checked(flow: Element, count: float) -> int:
    if count > limits.VEHICLES:
        raise flow.error(f"it makes about {count:,.0f} vehicles; the limit is {limits.VEHICLES:,}")
    return round(count)
