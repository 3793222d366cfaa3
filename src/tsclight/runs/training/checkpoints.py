"""Write and read checkpoints: tensors and plain values only, under a format version."""

import io
import logging
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.plugins.io import TorchCheckpointIO

from tsclight.errors import TsclightError
from tsclight.files import write_atomically
from tsclight.runs.config.files import WEIGHTS, find_shipped
from tsclight.runs.output.folder import CHECKPOINT_FORMAT as CHECKPOINT_FORMAT
from tsclight.runs.output.folder import RunFolder
from tsclight.runs.training.checkpoint_entries import fails_checksum, malformed

logger = logging.getLogger(__name__)

RUN_KEY = "tsclight"
"""The entry of a checkpoint that holds ``format_version``, ``config`` and the state of the run."""

_TRAINING_KEYS = (
    "optimizer_states",
    "lr_schedulers",
    "loops",
    "callbacks",
    "replay",
    "reward_scale",
    "earlier_weights",
)


@dataclass(frozen=True)
class Checkpoint:
    """A checkpoint file, and what it holds."""

    path: Path
    content: dict[str, Any]

    @classmethod
    def read(cls, name: str | Path) -> "Checkpoint":
        """Load the file at a path, the latest in a run's folder, or one that is shipped with the configs."""
        latest = RunFolder(str(name)).checkpoint
        path = latest if latest.is_file() else find_shipped(str(name), ".ckpt")
        if path is None:
            raise TsclightError(f"{name}: there is no such checkpoint. A run keeps checkpoints/last.ckpt.")
        try:
            content = torch.load(path, map_location="cpu", weights_only=True)
        except PermissionError as error:
            raise TsclightError(f"{path}: cannot read it: {error.strerror}.") from None
        except Exception:  # torch raises errors of many kinds on a damaged file
            raise TsclightError(
                f"{path} is not a tsclight checkpoint: it is cut short, is another kind of file, "
                "or holds more than tensors and plain values."
            ) from None
        if not isinstance(content, dict) or not {"state_dict", "spec"} <= content.keys():
            raise TsclightError(f"{path} is not a tsclight checkpoint: it lacks 'state_dict' or 'spec'.")
        if path == WEIGHTS / "pretrained.ckpt":
            logger.warning(
                "The checkpoint 'pretrained' is the older, weaker policy. The newest is 'tracking', "
                "which --config pretrained runs."
            )
        checkpoint = cls(path, content)
        run = checkpoint.run if isinstance(checkpoint.run, dict) else {}
        version = run.get("format_version", CHECKPOINT_FORMAT)
        if not isinstance(version, int) or version not in range(1, CHECKPOINT_FORMAT + 1):
            raise TsclightError(
                f"{path} has checkpoint format {version!r}, and this tsclight reads up to "
                f"{CHECKPOINT_FORMAT}. Upgrade tsclight."
            )
        if (
            fault := "Its content does not match its checksums"
            if fails_checksum(path)
            else malformed(content)
        ):
            raise TsclightError(f"{path} is damaged. {fault}.")
        return checkpoint

    @property
    def run(self) -> dict[str, Any]:
        """The state of the run that wrote it. One written by a user's own Trainer has none."""
        return self.content.get(RUN_KEY, {})

    @property
    def config(self) -> dict[str, Any]:
        return self.run.get("config", {})

    @property
    def resumable(self) -> bool:
        return "history" in self.run and "optimizer_states" in self.content

    def load_weights(self, agent: LightningModule) -> None:
        """Give an agent that has built its networks the weights, and nothing else."""
        with self.blamed():
            try:
                agent.on_load_checkpoint(self._policy())
                agent.load_state_dict(self.content["state_dict"])
            except (TsclightError, RuntimeError) as error:
                raise TsclightError(f"{self.path}: {error}") from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this file if code fails on its entries: an agent's or an optimiser's may be anything."""
        try:
            yield
        except (AttributeError, LookupError, TypeError, ValueError, ArithmeticError) as error:
            if (reader := _reader(traceback.extract_tb(error.__traceback__))) is None:
                raise
            raise TsclightError(
                f"{self.path} is damaged, or is not for this code: {reader.name} "
                f"({reader.filename}, line {reader.lineno}) fails on it with {error!r:.200}."
            ) from error

    def save_policy(self, path: str | Path) -> None:
        """Write a small copy to share: it can be evaluated and fine-tuned, but not resumed."""
        AtomicCheckpointIO().save_checkpoint(self._policy(), path)

    def save_with(self, config: dict[str, Any], path: Path) -> None:
        """Write it with other settings, unless it has them already."""
        if config != self.config:
            AtomicCheckpointIO().save_checkpoint(
                self.content | {RUN_KEY: self.run | {"config": config}}, path
            )

    def _policy(self) -> dict[str, Any]:
        kept = {key: value for key, value in self.content.items() if key not in _TRAINING_KEYS}
        return kept | {RUN_KEY: {"format_version": CHECKPOINT_FORMAT, "config": self.config}}


def _reader(frames: Sequence[traceback.FrameSummary]) -> traceback.FrameSummary | None:
    """Of a traceback: the hook that was loading a checkpoint, or the optimiser that was using its state."""
    home, in_torch = Path(torch.__file__).parent, True
    for frame in reversed(frames):
        in_torch &= home in (folders := Path(frame.filename).parents)
        if frame.name in ("on_load_checkpoint", "load_state_dict") or (
            in_torch and home / "optim" in folders
        ):
            return frame
    return None


class AtomicCheckpointIO(TorchCheckpointIO):
    """Keeps the last good checkpoint through a kill or a full disk.

    Lightning's own writer goes through the system's temporary folder, and so copies over the old checkpoint
    in place when the run is on another disk.

    Args:
        config: the run's settings, for checkpoints of weights alone, to which callbacks can add nothing.
    """

    def __init__(self, config: dict[str, Any] | None = None) -> None:
        self.config = config

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        if self.config and "state_dict" in checkpoint:
            checkpoint.setdefault(RUN_KEY, {"format_version": CHECKPOINT_FORMAT, "config": self.config})
        if "://" in str(path):
            return super().save_checkpoint(checkpoint, path, storage_options)
        buffer = io.BytesIO()
        torch.save(checkpoint, buffer)
        write_atomically(Path(path), buffer.getbuffer())
