"""What the commands ``fit``, ``validate`` and ``test`` share. Lightning is imported only if needed."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from tsclight.errors import TsclightError
from tsclight.runs.config import options
from tsclight.runs.config.files import to_yaml
from tsclight.runs.config.help import command_help, settings_help
from tsclight.runs.config.layers import Settings, flag_pairs, flatten, split_arguments
from tsclight.runs.config.request import FOR_LIGHTNING, WORDS, Request
from tsclight.runs.output.progress import doing, status_line

if TYPE_CHECKING:
    from tsclight.runs.api import Run

Notes = Callable[["Run"], list[str]]
"""Gives more sentences for the summary of a run that needed torch."""

_SKIPS = {"skip_null": "skip_unset", "skip_default": "skip_default"}


def run_command(
    job: Callable[[list[str], Settings], "Run"] | str, argv: list[str], notes: Notes | None = None
) -> int:
    """Do ``job``, or the function of ``api`` with that name, and print its summary; or print the help."""
    name = job if isinstance(job, str) else job.__name__
    if {"-h", "--help"} & set(argv):
        print(command_help(name))
        raise SystemExit(0)
    _answer_help(name, argv)
    printing = [word for word in argv if word.partition("=")[0] == "--print_config"]
    configs, overrides = _read([word for word in argv if word not in printing])
    with status_line():
        doing("Loading PyTorch and Lightning")
        if not (printing or isinstance(job, str)):
            text = _summary_of(job(configs, overrides), notes)
        else:
            request = Request.gather(configs, overrides, resumes=name == "fit")
            text = _printed(request, printing[-1]) if printing else _done(name, request, notes)
    print(text, end="")
    return 0


def _read(argv: list[str]) -> tuple[list[str], Settings]:
    pairs = list(flag_pairs(argv))
    configs, overrides = split_arguments([f"--{key}={x}" for key, x in pairs if not FOR_LIGHTNING.match(key)])
    words = [f"--{key}={'null' if x == 'None' else x}" for key, x in pairs if FOR_LIGHTNING.match(key)]
    return configs, overrides | ({WORDS: words} if words else {})


def _done(job: str, request: Request, notes: Notes | None) -> str:
    if request.stored is None:  # whose classes have to be vetted first
        options.refuse_wrong_names(request, options.merged(request))
    from tsclight.runs.output.summary import summary
    from tsclight.runs.rules import RuleRun

    if rule_run := RuleRun.of(request):
        record = rule_run.evaluate(job)
        return summary(record.result or {}, record.folder.path) + "\n"
    from tsclight.runs.api import perform

    return _summary_of(perform(job, request), notes)


def _summary_of(run: "Run", notes: Notes | None) -> str:
    from tsclight.runs.output.summary import summary  # it needs Numba, which a mistake should not wait for

    return "" if run.folder is None else summary(run.result, run.folder, notes(run) if notes else ()) + "\n"


def _printed(request: Request, flag: str) -> str:
    wishes = [wish for wish in flag.partition("=")[2].split(",") if wish]
    if unknown := [wish for wish in wishes if wish not in _SKIPS]:
        raise TsclightError(f"--print_config takes {' and '.join(_SKIPS)}, and not {unknown[0]!r}.")
    from tsclight.runs.config.parser import RunCLI
    from tsclight.runs.training.trainers import quiet_lightning

    with quiet_lightning():
        return to_yaml(RunCLI(request).settings(**{_SKIPS[wish]: True for wish in wishes}))


def _answer_help(job: str, argv: list[str]) -> None:
    """``--KEY.help [CLASS]`` describes that class, or else the one that the rest of the line chooses."""
    for at, word in enumerate(argv):
        if asked := re.fullmatch(r"--([\w.]+)\.help(?:=(.*))?", word):
            key, follows = asked[1].replace(".init_args", ""), argv[at + 1 : at + 2]
            follows = [] if asked[2] or not follows or follows[0].startswith("-") else follows
            chosen, rest = asked[2] or "".join(follows), argv[:at] + argv[at + 1 + len(follows) :]
            if not chosen and rest:
                request = Request.gather(*_read(rest))
                settings = options.merged(request)
                chosen = found if isinstance(found := flatten(settings).get(key), str) else ""
                if chosen in request.unasked:
                    from tsclight.runs.config.vetting import vet  # the help imports the class

                    vet(request, settings)
            print(settings_help(job, key, str(chosen)))
            raise SystemExit(0)
