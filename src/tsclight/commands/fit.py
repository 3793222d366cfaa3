"""``tsclight fit``: train a method on a scenario."""

from typing import TYPE_CHECKING

from tsclight.runs.command_line import run_command

if TYPE_CHECKING:
    from tsclight.runs.api import Run


def main(argv: list[str]) -> int:
    return run_command("fit", argv, _beside_its_paper)


def _beside_its_paper(run: "Run") -> list[str]:
    from tsclight.bench.beside_paper import beside_paper  # the help needs none of it

    return beside_paper(run.result, run.config)
