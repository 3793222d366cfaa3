"""The whole state of a simulation, and the file that holds it."""

import hashlib
import io
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.lib.recfunctions import require_fields

from tsclight.arrays import Array, Floats, Ints
from tsclight.cityflow.errors import EngineError
from tsclight.cityflow.plans import Kind
from tsclight.files import write_atomically
from tsclight.scenarios.scenario import Scenario
from tsclight.simulators.builtin.records import State

FORMAT_VERSION = 1
_NOT_READ = {"free_seconds", "stops"}
"""Books that CityFlow's interface has no use for, and that an archive may lack."""


class Notes(msgspec.Struct, frozen=True):
    """What a program has done to the traffic, beyond what the engine's arrays hold."""

    kinds: tuple[Kind, ...]
    paths: tuple[tuple[int, ...], ...]
    imposed: dict[int, float]
    rerouted: tuple[int, ...]
    pushed: int


class Snapshot(NamedTuple):
    scenario: str
    """The ``fingerprint`` of what was simulated."""
    state: State
    origins: Ints
    """See ``Roster``."""
    phase: Ints
    remaining: Floats
    notes: Notes


def fingerprint(scenario: Scenario, dt: float) -> str:
    """A digest that is the same for the same network, flows and interval, however they were saved."""
    demand = scenario.demand
    flows = demand.vehicle_type, demand.route, demand.interval, demand.start_time, demand.end_time
    kinds = [kind.cityflow_keys() for kind in demand.vehicle_types]
    content = scenario.roadnet, kinds, demand.routes, [column.tolist() for column in flows], dt
    return hashlib.sha256(msgspec.json.encode(content)).hexdigest()


def write_snapshot(snapshot: Snapshot, path: Path) -> None:
    """Write a compressed NumPy archive, whatever the path's suffix."""
    content = io.BytesIO()
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        scenario=snapshot.scenario,
        notes=np.bytes_(msgspec.json.encode(snapshot.notes)),
        origins=snapshot.origins,
        phase=snapshot.phase,
        remaining=snapshot.remaining,
        **snapshot.state._asdict(),
    )
    write_atomically(path, content.getvalue())


def read_snapshot(path: Path, like: State) -> Snapshot:
    """Read what ``write_snapshot`` wrote. Its arrays must have the fields of those in ``like``."""
    try:
        with path.open("rb") as file:
            if file.read(1) == b"{":
                raise EngineError(
                    f"{path} is JSON, as CityFlow's own archives are. Only CityFlow reads those."
                )
            with np.lib.npyio.NpzFile(file) as stored:
                if (version := stored["format_version"].item()) != FORMAT_VERSION:
                    raise EngineError(
                        f"{path} is an archive of format {version}, but this tsclight reads {FORMAT_VERSION}."
                    )
                return Snapshot(
                    scenario=stored["scenario"].item(),
                    state=State(*(_laid_out(stored[name], array) for name, array in like._asdict().items())),
                    origins=stored["origins"],
                    phase=stored["phase"],
                    remaining=stored["remaining"],
                    notes=msgspec.json.decode(stored["notes"].item(), type=Notes),
                )
    except OSError as error:
        raise EngineError(f"{path} cannot be read: {error.strerror}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, msgspec.DecodeError):
        raise EngineError(f"{path} is damaged, or is no archive of this version of tsclight.") from None


def _laid_out(array: Array, like: Array) -> Array:
    """A file does not keep the alignment of records, which the kernels are compiled for."""
    names, stored = set(like.dtype.names or ()), set(array.dtype.names or ())
    if array.ndim != like.ndim or not names - _NOT_READ <= stored <= names:
        raise ValueError("the engine's arrays have changed")
    return require_fields(array, like.dtype) if names else array.astype(like.dtype)
