"""One SUMO simulation, read into arrays second by second. It runs in a ``Worker``."""

import importlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout, suppress
from functools import cached_property, wraps
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from tsclight.arrays import Floats, Ints
from tsclight.scenarios.formats.sumo.executables import MISSING, program_environment, run_program
from tsclight.simulators.effects import Reclassed
from tsclight.simulators.sumo.names import Names
from tsclight.simulators.sumo.outcome import Outcome, Register
from tsclight.simulators.sumo.roadworks import SpeedCaps

F = TypeVar("F", bound=Callable[..., Any])

_READ = {"getLaneID": 0x51, "getLanePosition": 0x56, "getSpeed": 0x40}
"""What is read of each vehicle in each second: the function, and TraCI's number for the variable."""
_PERSON = 0.5, 1.39, 1.0, "pedestrian"
"""A pedestrian's length, top speed, factor on speed limits and class."""
_CONNECT_PAUSE, _CONNECT_TRIES = 0.02, 30_000

Entered = tuple[int, float, float, float, str]
"""A new vehicle's number, length, top speed, factor on speed limits and class."""


class Frames(NamedTuple):
    """The traffic after each of some seconds.

    Attributes:
        first: second ``t`` has the rows ``first[t]:first[t + 1]``, by track and then head first.
        rows: 2 × rows, the vehicle's number and its track.
        motion: 2 × rows, its position and its speed.
        counts: seconds × 3, the vehicles finished so far, running, and waiting to enter.
        entrances: the road of each of those waiting, second after second; -1 if it is none of ours.
        entered: a row for each new vehicle.
        states: for each second, those of the lights that are watched.
        emitted: if they are measured, each second's grams of CO₂ and of fuel: 2 × lanes.
    """

    first: Ints
    rows: Ints
    motion: Floats
    counts: Ints
    entrances: Ints
    entered: list[Entered]
    states: list[list[str]]
    emitted: Sequence[Floats] = ()


class _Memo(dict[str, Any]):
    def __init__(self, find: Callable[[str], Any], known: dict[str, Any] | None = None) -> None:
        super().__init__(known or {})
        self._find = find

    def __missing__(self, name: str) -> Any:
        self[name] = found = self._find(name)
        return found


def _in_sumos_words(method: F) -> F:
    """If SUMO fails, end the process with its message and no traceback."""

    @wraps(method)
    def guarded(self: "SumoEpisode", *arguments: Any) -> Any:
        try:
            return method(self, *arguments)
        except self.failures as error:
            if self.process:
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(timeout=2)
            has_said_why = self.process.returncode if self.process else str(error) == "Process Error"
            if not has_said_why:
                print(f"Error: {error}", file=sys.stderr, flush=True)
            raise SystemExit from None

    return cast(F, guarded)


class SumoEpisode:
    """Drives SUMO in this process through libsumo, or through TraCI if a ``program`` is named.

    ``folder`` holds the files that were written for it.
    """

    def __init__(self, program: Path | None, names: Names, folder: Path) -> None:
        self._program, self._names, self._folder = program, names, folder
        self._pieces = _Memo(lambda _: -1, names.pieces)
        self._sumo: Any = None
        self.process: subprocess.Popen[bytes] | None = None
        if program:
            sys.path.append(str(program.parents[1] / "tools"))  # its own TraCI, if pip has installed none
        try:
            self._library = library = importlib.import_module("traci" if program else "libsumo")
        except ImportError as error:
            print(f"{error}. {MISSING}", file=sys.stderr, flush=True)
            raise SystemExit from None
        os.chdir(folder)  # for our files, and any output with a name of SUMO's own choosing
        self.failures = library.TraCIException, library.FatalTraCIError

    def version(self) -> str:
        said = self._printed("--version") if self._program else self._library.getVersion()[1]
        return found[0] if (found := re.search(r"\d+[._]\d+\S*", said)) else "unknown"

    def abandoned(self) -> None:
        """The run was killed, and cannot tidy up."""
        if self.process:
            self.process.kill()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _printed(self, option: str) -> str:
        return run_program("sumo", [option], self._folder, option)

    @cached_property
    def _output_options(self) -> list[str]:
        options = ["--no-step-log", "--no-warnings", "--tripinfo-output.write-unfinished"]
        undeparted = "--tripinfo-output.write-undeparted"
        return (
            options if self._program and undeparted not in self._printed("--help") else [*options, undeparted]
        )

    @_in_sumos_words
    def start(
        self, arguments: Sequence[str], tripinfo: Path, caps: SpeedCaps, reclassed: Sequence[Reclassed]
    ) -> None:
        if self._sumo:
            self._sumo.close()
        self._outputs = tripinfo, tripinfo.with_suffix(".statistics.xml")
        outputs = f"--tripinfo-output={tripinfo}", f"--statistic-output={self._outputs[1]}"
        self._sumo = self._connect([*arguments, *self._output_options, *outputs])
        self._clock = self._sumo.simulation.getTime()
        self._register = Register(self._sumo, self._library.TraCIException, arguments, reclassed)
        self._caps, self._begin, self._limits = caps, self._clock, _Memo(self._sumo.lane.getMaxSpeed)
        self._finished = self._entered = 0
        self._waiting: Sequence[str] = ()
        self._numbers = _Memo(lambda _: len(self._numbers))
        self._entrances = _Memo(self._note_waiting)
        self._due: dict[str, float] = {}
        self._callers: set[int] = set()
        self._number_the_loaded()

    def _connect(self, arguments: list[str]) -> Any:
        if not self._program:
            self._library.start(["sumo", *arguments])
            return self._library
        from sumolib.miscutils import getFreeSocketPort

        port = getFreeSocketPort()
        command = [str(self._program), *arguments, "--remote-port", str(port)]
        self.process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, env=program_environment(self._program)
        )
        with redirect_stdout(None):  # a line for each try
            return self._library.connect(port, _CONNECT_TRIES, "localhost", self.process, _CONNECT_PAUSE)

    def _number_the_loaded(self) -> None:
        """The order of loading does not depend on the lights, so every controller meets the same numbers."""
        for name in (loaded := self._sumo.simulation.getLoadedIDList()):
            self._numbers[name]
        self._register.note_loaded(loaded, self._clock)

    def _note_waiting(self, name: str) -> int:
        self._due[name] = self._clock - 1
        return self._names.roads.get(self._sumo.vehicle.getRoute(name)[0], -1)

    @_in_sumos_words
    def advance(
        self, changes: Sequence[Sequence[tuple[str, str]]], watched: Sequence[str], meters: bool = False
    ) -> Frames:
        """Run a second for each of ``changes``: the lights that take a new state then.

        With ``meters``, it also measures the emissions on each lane.
        """
        simulation, vehicle, lights = self._sumo.simulation, self._sumo.vehicle, self._sumo.trafficlight
        columns: tuple[list[Any], ...] = [], [], [], []
        entrances: list[int] = []
        first, counts, entered, states, emitted = [0], [], [], [], []
        for changed in changes:
            for light, state in changed:
                lights.setRedYellowGreenState(light, state)
            for lane, cap in self._caps.get(round(self._clock - self._begin), ()):
                self._sumo.lane.setMaxSpeed(lane, min(self._limits[lane], cap))
            self._clock += 1
            self._sumo.simulationStep(self._clock)
            self._number_the_loaded()
            new, arrived = simulation.getDepartedIDList(), simulation.getArrivedIDList()
            self._entered, self._finished = self._entered + len(new), self._finished + len(arrived)
            for name in (name for name in new if name not in arrived):
                build = vehicle.getLength(name), vehicle.getMaxSpeed(name), vehicle.getSpeedFactor(name)
                entered.append((self._numbers[name], *build, self._register.class_of(name)))
                if self._program:
                    vehicle.subscribe(name, tuple(_READ.values()))
            names = self._read(*columns)
            if meters:
                emitted.append(self._emitted(names, columns[1][first[-1] :]))
            if self._names.kerbs:
                entered += self._read_calls(*columns)
            self._waiting = simulation.getPendingVehicles()
            self._register.note_second(new, self._waiting, self._clock)
            entrances += map(self._entrances.__getitem__, self._waiting)
            first.append(len(columns[0]))
            counts.append((self._finished, self._entered - self._finished, len(self._waiting)))
            states.append(list(map(lights.getRedYellowGreenState, watched)))
        rows = self._arranged(np.array(first), *columns)
        return Frames(*rows, np.array(counts), np.array(entrances, dtype=np.int64), entered, states, emitted)

    @cached_property
    def _getters(self) -> list[Callable[[str], Any]]:
        """libsumo's compiled functions if they can be found, as its Python wrappers take as long again."""
        compiled = sys.modules.get("libsumo._libsumo")
        return [getattr(compiled, f"vehicle_{name}", getattr(self._library.vehicle, name)) for name in _READ]

    def _read(
        self, numbers: list[int], pieces: list[int], positions: list[Any], speeds: list[Any]
    ) -> Iterable[str]:
        """Add the vehicles on the road, and return their names.

        A call costs little in this process, and a round trip over TraCI.
        """
        if self._program:
            names = self._sumo.vehicle.getAllSubscriptionResults()
            columns: Iterable[Iterable[Any]] = [
                [row[key] for row in names.values()] for key in _READ.values()
            ]
        else:
            names = self._sumo.vehicle.getIDList()
            columns = [map(getter, names) for getter in self._getters]
        lane, position, speed = columns
        numbers += map(self._numbers.__getitem__, names)
        pieces += map(self._pieces.__getitem__, lane)
        positions += position
        speeds += speed
        return names

    def _emitted(self, names: Iterable[str], pieces: list[int]) -> Floats:
        """2 × lanes: the grams of CO₂ and of fuel that these vehicles have used in the last second."""
        vehicle, track = self._sumo.vehicle, self._names.track[pieces]
        lane, lanes = self._names.lane[track[track >= 0]], self._names.lane.max() + 1
        on_track = list(compress(names, track >= 0))
        meters = vehicle.getCO2Emission, vehicle.getFuelConsumption
        return np.array([np.bincount(lane, list(map(meter, on_track)), lanes) for meter in meters]) / 1000

    def _read_calls(
        self, numbers: list[int], pieces: list[int], positions: list[Any], speeds: list[Any]
    ) -> list[Entered]:
        """Add each pedestrian at a crossing as one who stands at its stop line. Return those who are new."""
        for name in getattr(self._sumo.simulation, "getDepartedPersonIDList", tuple)():
            self._numbers[f"person {name}"]  # no vehicle's id has a space
        first = len(numbers)
        for area, crossings in self._names.kerbs.items():
            for name in self._sumo.edge.getLastStepPersonIDs(area):
                if (piece := crossings.get(self._sumo.person.getNextEdge(name))) is not None:
                    numbers.append(self._numbers[f"person {name}"])
                    pieces.append(piece)
                    positions.append(0.0)
                    speeds.append(0.0)
        new = [number for number in numbers[first:] if number not in self._callers]
        self._callers.update(new)
        return [(number, *_PERSON) for number in new]

    def _arranged(self, first: Ints, *columns: list[Any]) -> tuple[Ints, Ints, Floats]:
        """``Frames``' first three fields, without the vehicles that are on no track."""
        (number, piece), motion = (
            np.array(columns[:2], dtype=np.int64),
            np.array(columns[2:], dtype=np.float64),
        )
        track, second = self._names.track[piece], np.repeat(np.arange(len(first) - 1), np.diff(first))
        start, end, stretch = self._names.measures.take(piece, 1)
        motion[0] = np.minimum(start + stretch * motion[0], end)
        order = np.lexsort((-motion[0], track, second))
        order = order[track[order] >= 0]
        first = np.searchsorted(second[order], np.arange(len(first)))
        return first, np.array([number[order], track[order]]), motion.take(order, 1)

    @_in_sumos_words
    def finish(self) -> Outcome:
        """End the simulation."""
        outcome, self._sumo = self._register.close(*self._outputs, self._due), None
        return outcome
