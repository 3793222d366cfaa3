"""Train, evaluate and load a policy. The commands ``fit`` and ``test`` are these functions."""

import json
import logging
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from lightning.pytorch.utilities.model_helpers import is_overridden

from tsclight.agents import Agent, Learner, Rules
from tsclight.arrays import Bools, Floats, Ints
from tsclight.data import TrafficData
from tsclight.env import Action, Env
from tsclight.errors import TsclightError
from tsclight.runs.config.layers import Settings, flatten
from tsclight.runs.config.options import offline_label
from tsclight.runs.config.parser import RunCLI
from tsclight.runs.config.request import Config, Request
from tsclight.runs.config.resuming import refuse_other_evaluation, settle_resumed
from tsclight.runs.config.trust import remember
from tsclight.runs.config.unused import warn_of_unused
from tsclight.runs.output.folder import RunFolder
from tsclight.runs.output.progress import doing
from tsclight.runs.rules import NOTHING_TO_LEARN, RuleRun
from tsclight.runs.training.checkpoints import Checkpoint
from tsclight.runs.training.jobs import Job
from tsclight.runs.training.trainers import quiet_lightning

logger = logging.getLogger(__name__)


@dataclass
class Run:
    """An agent, with the scenario and the settings that it goes with."""

    agent: Agent
    data: TrafficData
    config: Settings
    """Every setting, as in ``config.yaml``."""
    folder: Path | None = None
    """None for a checkpoint that is in no run's folder, and on ranks other than 0."""
    result: dict[str, Any] = field(default_factory=dict)
    """What is in the folder's ``result.json``, if there is one."""

    def reset(self) -> Env:
        """Start an episode: clear the agent's memory, and return the evaluation environment at second 0."""
        env = self.data.evaluation_env
        self.agent.policy(
            env, np.random.default_rng(self.data.seed)
        )  # which also lends a timer its predictor
        env.reset()
        return env

    def act(
        self, observation: Floats, due: Bools | None = None, allowed: Bools | None = None
    ) -> Ints | Action:
        """The phase for each signal, with no exploration; an ``Action`` if the agent chooses durations.

        Args:
            observation: signals × lanes × features as the run's encoder gives them, or a batch of those.
            due: which signals decide now. It matters only to an agent with a memory.
            allowed: signals × phases, as ``env.allowed``: what the protocol's limits let each take.
        """
        if not isinstance(self.agent, Learner):
            raise TsclightError("A rule reads the traffic, not an observation: use agent.policy(env, rng).")
        spec, seen = self.agent.spec, np.array(observation, dtype=np.float32)
        wanted = spec.signals, spec.lanes, len(spec.features)
        if seen.shape[-3:] != wanted or seen.ndim > 4:
            raise TsclightError(
                f"The observation has shape {seen.shape}, but must be signals × lanes × features {wanted}, "
                "or a batch of those."
            )
        if not np.isfinite(seen).all():
            raise TsclightError("The observation holds NaN or infinity.")
        due = None if due is None else np.array(due, dtype=bool).reshape(-1, spec.signals)
        limits = {}
        if allowed is not None:
            if np.shape(allowed) != (shape := (*seen.shape[:-2], spec.phases)):
                raise TsclightError(f"allowed has shape {np.shape(allowed)}, but must have {shape}.")
            limits["allowed"] = np.array(allowed, dtype=bool).reshape(-1, *spec.phase_mask.shape)
        with torch.inference_mode():
            action = self.agent.act(seen.reshape(-1, *wanted), due, None, **limits)
        if isinstance(action, Action):
            return Action(*(part.reshape(seen.shape[:-2]) for part in action))
        return action.reshape(seen.shape[:-2])

    def close(self) -> None:
        """Free the simulators. They are made again when next needed."""
        self.data.close()


def fit(
    config: Config | Sequence[Config] | None = None,
    overrides: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Run:
    """Train, or resume with ``ckpt_path``, and write the run's folder. A rule is only evaluated.

    Args:
        config: a config's name, path or content; or several, of which the later win.
        overrides: settings by their names on the command line, as in ``{"data.scenario": "jinan1"}``.
        settings: more overrides, as in ``run_dir="runs/first"``.
    """
    return perform("fit", Request.gather(config, {**(overrides or {}), **settings}, resumes=True))


def test(
    config: Config | Sequence[Config] | None = None,
    overrides: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Run:
    """Evaluate a rule, or the weights in ``ckpt_path``, and write a run's folder. Arguments as ``fit``'s."""
    return perform("test", Request.gather(config, {**(overrides or {}), **settings}))


test.__test__ = False  # type: ignore[attr-defined]  # or pytest collects it wherever it is imported


def validate(
    config: Config | Sequence[Config] | None = None,
    overrides: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Run:
    """The same as ``test``, through Lightning's validation hooks."""
    return perform("validate", Request.gather(config, {**(overrides or {}), **settings}))


def load_run(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    scenario: str | None = None,
    simulator: str | None = None,
    trust: str | Sequence[str] = (),
) -> Run:
    """Load a run's folder, a checkpoint or a shipped policy on the CPU, ready to act. Nothing is written.

    Args:
        path: the folder of a ``fit`` or a ``test``, a checkpoint, or a shipped policy's name.
        overrides: as for ``fit``.
        scenario: in place of the run's own.
        simulator: in place of the run's own.
        trust: modules that the run may import, though no run of yours has used them.
    """
    folder = RunFolder(Path(path))
    chosen = {"data.scenario": scenario, "data.simulator": simulator, "trust": trust}
    given = {key: value for key, value in chosen.items() if value} | dict(overrides or {})
    if folder.config.is_file() and not folder.checkpoint.is_file():
        request = Request.of_folder(folder, given)
    elif folder.path.is_dir() and not folder.checkpoint.is_file():
        raise TsclightError(f"{path} is not a run's folder: it has no config.yaml.")
    else:
        request = Request.gather(None, given | {"ckpt_path": path})
    run = open_run(request)
    if own := RunFolder.of_checkpoint(request.checkpoint.path) if request.checkpoint else folder:
        run.folder = own.path
        run.result = json.loads(own.result.read_bytes()) if own.result.is_file() else {}
    return run


def open_run(request: Request, prepared: bool = True) -> Run:
    """The request's agent, ready to act; or if not ``prepared``, with no scenario read and no network."""
    with quiet_lightning():
        cli = RunCLI(request)
        run = _prepare(cli, request, True) if prepared else Run(cli.model, cli.datamodule, cli.settings())
    run.agent.eval()
    return run


def perform(job: str, request: Request) -> Run:
    """``fit``, ``validate`` or ``test``, for settings that are gathered already."""
    if rule_run := RuleRun.of(request, TrafficData):
        record, rules = rule_run.evaluate(job), Rules(rule_run.rule).eval()
        rules.evaluations, data = rule_run.evaluations, cast(TrafficData, rule_run.data)
        return Run(rules, data, rule_run.settings, record.folder.path, record.result or {})
    started = time.monotonic()
    with quiet_lightning():
        cli = RunCLI(request)
        if job == "fit" and not is_overridden("training_step", cli.model):
            logger.info(NOTHING_TO_LEARN, cli.config.method)
            job = "test"
        doing("Reading the scenario")
        with closing(_prepare(cli, request, needs_weights=job != "fit")) as run:
            if job != "fit":
                warn_of_unused(request, run.data, is_rule=isinstance(run.agent, Rules))
            elif run.data.open_dataset(run.agent, run.config["data"]):
                run.config["method"] = offline_label(run.config["method"])
            work = Job(cli, run.config, started)
            remember(run.config, but=() if job == "fit" else request.unasked)
            record = work.train(request.checkpoint) if job == "fit" else work.evaluate(job)
    run.agent.eval()
    if record.result is not None:
        run.folder, run.result = record.folder.path, record.result
    return run


def _prepare(cli: RunCLI, request: Request, needs_weights: bool) -> Run:
    """Read the scenario, build the networks and load their weights: all that can be refused."""
    agent, data, settings = cli.model, cli.datamodule, cli.settings()
    resumes = request.checkpoint is not None and not needs_weights
    if resumes and request.checkpoint and request.checkpoint.resumable:
        refuse_other_evaluation(request, cli, settings)
        settle_resumed(request.checkpoint, settings)
    checkpoint = request.checkpoint or request.start
    if checkpoint is None and settings["init_from"]:
        checkpoint = Checkpoint.read(settings["init_from"])
    if checkpoint is None and needs_weights and isinstance(agent, Learner):
        raise TsclightError(
            f"{settings['method']} has to be trained: run 'tsclight fit', or give a --ckpt_path."
        )
    network = flatten(settings).get("model.network", "")
    for city in *data.cities, *data.held_out:
        _ = city.evaluation_env  # what is wrong with a scenario is not the network's fault
    try:
        agent.prepare_for(data)
    except (ArithmeticError, RuntimeError, ValueError) as error:
        if not network.startswith("tsclight."):  # the traceback is what a network's own author needs
            raise
        sizes = settings["model"]["init_args"]["network"].get("init_args")
        raise TsclightError(f"model.network: {network} cannot be built with {sizes}: {error}") from error
    if checkpoint is not None:
        checkpoint.load_weights(agent)
        if not resumes:
            settings["init_from"] = str(checkpoint.path.absolute())
    return Run(agent, data, settings)
