"""``tsclight validate``: the same as ``test``, through Lightning's validation hooks."""

from tsclight.runs.command_line import run_command


def main(argv: list[str]) -> int:
    return run_command("validate", argv)
