"""The papers' own figures, and how near a run must come to count as reproducing one."""

from importlib.resources import files

import msgspec

from tsclight.runs.config.files import PAPER

REBUILT = {"ny196-near": "ny196", "ny196-rebuilt": "ny196", "jinan1-fluctuating": "jinan1-fluctuating"}
"""Scenarios that only resemble one of the papers', and so are shown beside its figure but never judged."""

OWN_TOLERANCE = 0.02
WIDE_TOLERANCE = 0.05
_NOISY = ("hangzhou2", "ny48", "syn1x3", "syn2x2", "syn3x3", "syn4x4")


class _Table(msgspec.Struct):
    scenarios: list[str]
    rows: dict[str, list[float | None]]


class Paper(msgspec.Struct):
    """One paper's tables, and the protocol and metrics in which alone they mean anything."""

    name: str
    source: str
    protocol: str
    metrics: list[str]
    own: list[str]
    tables: dict[str, _Table]
    not_comparable: str | None = None
    """Why no run can be compared with its figures, if none can."""
    reach: float = 167.0
    """The metres within which its controllers see moving vehicles. They see queues on whole lanes."""
    whole_lanes: list[str] = []
    """The methods that it lets count every vehicle on a lane."""

    def figure(self, metric: str, row: str, scenario: str) -> float | None:
        table, row = self.tables.get(metric), row.removeprefix(PAPER)
        if table is None or row not in table.rows or scenario not in table.scenarios:
            return None
        return table.rows[row][table.scenarios.index(scenario)]

    def saw_less(self, method: str, reach: float) -> bool:
        """Whether its controllers saw less than a run of ``method`` that read moving vehicles so far."""
        return reach > self.reach and method.removeprefix(PAPER) not in self.whole_lanes

    def tolerance(self, method: str, scenario: str) -> float:
        """The share by which a run may be worse than the published figure. Better is always enough."""
        own = method.removeprefix(PAPER) in self.own
        return OWN_TOLERANCE if own and scenario not in _NOISY else WIDE_TOLERANCE


PAPERS = msgspec.yaml.decode((files(__package__) / "published.yaml").read_bytes(), type=dict[str, Paper])
