"""LLMLight: each signal asks a language model for its next phase (Lai et al. 2025)."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from tsclight.arrays import Ints
from tsclight.env.rules.base import STORED_RUN, Rule
from tsclight.env.rules.language.prompts import SHIPPED, Prompt, describe, lane_counts, read_phase
from tsclight.env.rules.language.server import Server, check_address
from tsclight.env.traffic import Traffic
from tsclight.errors import TsclightError
from tsclight.files import no_link, writing

FILE, FORMAT = "conversations.jsonl", 1


class Conversation(msgspec.Struct):
    """One line of the file: one signal's decision. ``phase`` counts from 1, and is None if none was read."""

    format_version: int
    state: dict[str, Any]
    prompt: str
    answers: list[str]
    phase: int | None


class LanguageModel(Rule):
    """Asks a language model for each signal's phase, on any server with OpenAI's interface (LLMLight).

    The key is read from the environment variable OPENAI_API_KEY, and is never stored. A stored run asks no
    server: it repeats the answers in its folder.

    Args:
        model: the model's name on the server.
        base_url: the server's address. None takes OPENAI_BASE_URL, or else OpenAI's own.
        prompt: a Jinja template to use in place of ours.
        temperature: the model's sampling temperature. None leaves it to the server.
        max_tokens: the longest answer. None leaves it to the server.
        retries: how often to ask again after a failed request, and after an answer that cannot be read.
        timeout: seconds to wait for an answer.
        at_once: the most requests that are open together.
    """

    calls_out = True

    def __init__(
        self,
        model: str | None = None,
        base_url: str | None = None,
        prompt: str | None = None,
        temperature: float | None = 0.1,
        max_tokens: int | None = None,
        retries: int = 2,
        timeout: float = 120.0,
        at_once: int = 256,
    ) -> None:
        if not model:
            raise TsclightError("Name the language model with --model.rule.model.")
        for name, value, least in ("retries", retries, 0), ("timeout", timeout, 0.1), ("at_once", at_once, 1):
            if not value >= least:
                raise TsclightError(f"model.rule.{name} is {value}, but must be at least {least}.")
        if base_url is not None:
            check_address(base_url)
        self.model, self.retries, self.at_once = model, retries, at_once
        self.stored = STORED_RUN.get()
        self._new: dict[str, Conversation] = {}
        self._used: list[Conversation] = []
        if self.stored is None:
            self.prompt = Prompt(Path(prompt).expanduser() if prompt else SHIPPED)
            options = {"model": model, "temperature": temperature, "max_tokens": max_tokens}
            self.server = Server(base_url, retries, timeout, **options)

    def choose(self, traffic: Traffic, rng: np.random.Generator) -> Ints:
        counts, phases = lane_counts(traffic), traffic.phase.copy()
        asking = np.argwhere(traffic.due & (traffic.allowed.sum(-1) > 1)).tolist()
        states = [describe(traffic, counts, episode, signal) for episode, signal in asking]
        known = self._ask(states) if self.stored is None else self._kept
        for (episode, signal), state in zip(asking, states, strict=True):
            if (said := known.get(_key(state))) is None:
                raise TsclightError(
                    f"{self.stored} has no answer for the traffic at {state['signal']} in second "
                    f"{state['time']}, and a stored run asks no server. To ask yours, run "
                    "'tsclight test --config llmlight'."
                )
            self._used.append(said)
            if said.phase in _offered(state):
                phases[episode, signal] = said.phase - 1
        return traffic.permitted(phases)

    def _ask(self, states: list[dict[str, Any]]) -> dict[str, Conversation]:
        """Draws that meet the same traffic share an answer, so that the file settles every decision."""
        unknown = {key: state for state in states if (key := _key(state)) not in self._new}
        with ThreadPoolExecutor(self.at_once) as pool:
            for key, said in zip(unknown, pool.map(self._converse, unknown.values()), strict=True):
                self._new[key] = said
                if folder := self.run_folder():
                    with writing(folder / FILE), no_link(folder / FILE).open("a", encoding="utf-8") as file:
                        print(json.dumps(msgspec.to_builtins(said)), file=file)
        return self._new

    def _converse(self, state: dict[str, Any]) -> Conversation:
        said = Conversation(FORMAT, state, self.prompt(state), [], None)
        while said.phase is None and len(said.answers) <= self.retries:
            said.answers.append(self.server.ask(said.prompt))
            said.phase = read_phase(said.answers[-1], _offered(state))
        return said

    @cached_property
    def _kept(self) -> dict[str, Conversation]:
        assert self.stored is not None
        path, kept = self.stored / FILE, {}
        for number, line in enumerate(path.read_bytes().splitlines() if path.is_file() else (), 1):
            try:
                said = msgspec.convert(json.loads(line), Conversation)
            except (ValueError, RecursionError) as error:
                raise TsclightError(f"{path}, line {number}: {error}.") from None
            if said.format_version > FORMAT:
                raise TsclightError(f"{path} has format {said.format_version}. Upgrade tsclight to read it.")
            kept[_key(said.state)] = said
        return kept

    def run_notes(self) -> tuple[dict[str, Any], list[str]]:
        answers, read = sum(len(x.answers) for x in self._used), sum(x.phase is not None for x in self._used)
        figures = {"language_model": self.model, "answers": answers, "unreadable_answers": answers - read}
        warning = (
            f"{answers - read} of the {answers} answers named no phase that was offered. So in "
            f"{len(self._used) - read} of {len(self._used)} decisions, a signal kept its phase."
        )
        return figures, [warning] * (answers > read)


def _key(state: dict[str, Any]) -> str:
    return json.dumps(state, sort_keys=True)


def _offered(state: dict[str, Any]) -> list[int]:
    return [phase["number"] for phase in state["phases"]]
