"""``tsclight fit``: train a method on a scenario."""

from tsclight.runs.command_line import run_command


def main(argv: list[str]) -> int:
    return run_command("fit", argv)
