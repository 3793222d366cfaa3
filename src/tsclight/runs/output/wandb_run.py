"""Weights & Biases, which never prompts, hangs or ends a run."""

import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from tsclight.runs.output.history import Row

logger = logging.getLogger(__name__)


@dataclass
class WandbSettings:
    """Logging to Weights & Biases.

    Args:
        enabled: whether to log to W&B. If false, wandb is not even imported.
        mode: auto, online, offline or disabled. With auto, a run logs online if you are logged in, unless
            WANDB_MODE or 'wandb offline' says otherwise.
        project: the W&B project. The default is WANDB_PROJECT, or else tsclight.
        entity: the W&B user or team.
        name: the run's name. The default is METHOD-SCENARIO-seedN.
        group: the run's group. The default is METHOD-SCENARIO, so that W&B averages the seeds.
        tags: more tags. The method, scenario, protocol and simulator are always tags.
        log_checkpoint: store the last checkpoint as an artifact.
        timeout: seconds to wait for the server, at the start and again at the end.
    """

    enabled: bool = True
    mode: Literal["auto", "online", "offline", "disabled"] = "auto"
    project: str | None = None
    entity: str | None = None
    name: str | None = None
    group: str | None = None
    tags: list[str] = field(default_factory=list)
    log_checkpoint: bool = False
    timeout: float = 30.0


class Tracker:
    """One W&B run. After any failure it warns once and does nothing more."""

    def __init__(self, settings: WandbSettings) -> None:
        self.settings = settings
        self.run_id: str | None = None
        self._run: Any = None
        self._broken = False
        self._owns_service = False

    def start(self, folder: Path, job: str, about: dict[str, Any], config: dict[str, Any]) -> None:
        """Open the run, or continue ``run_id``. ``about`` has its method, scenario, protocol and so on."""
        mode: str = self.settings.mode
        if (
            not self.settings.enabled
            or (os.environ.get("WANDB_MODE") if mode == "auto" else mode) == "disabled"
        ):
            return
        with self.guard():
            import wandb

            self._owns_service = "WANDB_SERVICE" not in os.environ
            client = wandb.setup(wandb.Settings(silent=True) if self._owns_service else None).settings
            asked_for_online = "online" in (mode, os.environ.get("WANDB_MODE"))
            if mode == "online":
                client.mode = "online"
            elif mode == "auto":
                mode = client.mode  # from the environment, or from the files that 'wandb offline' writes
            if mode == "disabled":
                return
            arguments = self._arguments(job, about)
            arguments.update(dir=folder, config=about | config)
            arguments["project"] = arguments["project"] or client.project or "tsclight"
            if mode not in ("offline", "dryrun") and _logged_in(warn=asked_for_online):
                self._run = self._open_online(arguments)
            if self._run is None:
                self._run = wandb.init(mode="offline", settings=self._client_settings(), **arguments)
            self.run_id = self._run.id
            self._run.define_metric("*", step_metric="episodes")

    @property
    def run(self) -> Any:
        """The client's run, while it is open and works."""
        return None if self._broken else self._run

    def log(self, row: Row) -> None:
        if self.run is not None:
            with self.guard():
                self.run.log(dict(row), step=int(row.get("round", 0)), commit=True)

    def finish(self, result: dict[str, Any] | None, checkpoint: Path | None = None) -> None:
        """Close the run: with its summary, or as failed if there is no ``result``."""
        run, self._run = self._run, None
        if run is not None:
            with self.guard():
                run.summary.update(result or {})
                if result and self.settings.log_checkpoint and checkpoint and checkpoint.is_file():
                    run.log_artifact(str(checkpoint), name=f"checkpoint-{run.id}", type="model")
            with self.guard():
                offline, files = run.offline, Path(run.dir).parent
                run.finish(exit_code=0 if result else 1)
                if offline:
                    folder = shlex.quote(str(files.parent))  # each resume adds a file to it
                    logger.info("W&B logged offline. To upload: wandb sync %s/offline-run-*", folder)
        if self._owns_service:
            self._owns_service = False
            with self.guard():
                import wandb

                wandb.teardown()

    def _arguments(self, job: str, about: dict[str, Any]) -> dict[str, Any]:
        settings, environment = self.settings, os.environ
        group = f"{about['method']}-{about['scenario']}"
        tags = [about[key] for key in ("method", "scenario", "protocol", "simulator")]
        tags += [*settings.tags, *environment.get("WANDB_TAGS", "").split(",")]
        return {
            "id": self.run_id,
            "resume": "allow" if self.run_id else None,
            "project": settings.project,
            "entity": settings.entity,
            "name": settings.name or environment.get("WANDB_NAME", f"{group}-seed{about['seed']}"),
            "group": settings.group or environment.get("WANDB_RUN_GROUP", group[:128]),
            "tags": list(dict.fromkeys(tag[:64] for tag in tags if tag)),
            "job_type": job,
            "reinit": "create_new",
            "allow_val_change": True,
        }

    def _client_settings(self) -> Any:
        import wandb

        seconds = self.settings.timeout
        return wandb.Settings(silent=True, console="off", init_timeout=seconds, finish_timeout=seconds)

    def _open_online(self, arguments: dict[str, Any]) -> Any:
        import requests
        import wandb

        try:
            # The client retries a dead server for minutes, some of it outside its own time limits.
            requests.head(wandb.setup().settings.base_url, timeout=min(self.settings.timeout, 5))
            run = wandb.init(mode="online", settings=self._client_settings(), **arguments)
        except Exception as error:
            cause = "the server does not answer" if isinstance(error, requests.RequestException) else error
            logger.warning("Logging to W&B offline, because it cannot be used online: %s", cause)
            return None
        logger.info("Logging to W&B: %s", run.url)
        return run

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Let a failure of the client cost one warning, and not the run."""
        try:
            yield
        except (Exception, SystemExit) as error:  # wandb exits if its service has died
            if not self._broken:
                logger.warning("W&B failed, and the run goes on without it: %s", str(error) or repr(error))
            self._broken = True


def _logged_in(warn: bool) -> bool:
    import wandb

    found = not wandb.run.offline if wandb.run else wandb.login(prompt=False, verify=False)
    if warn and not found:
        logger.warning("Logging to W&B offline, because you are not logged in: run 'wandb login'.")
    return found
