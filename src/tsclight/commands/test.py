"""``tsclight test``: evaluate a rule or a checkpoint, on any scenario."""

from tsclight.runs.command_line import run_command


def main(argv: list[str]) -> int:
    return run_command("test", argv)
