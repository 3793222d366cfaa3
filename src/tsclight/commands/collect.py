"""``tsclight collect``: log a rule's or a checkpoint's transitions, to learn from offline."""

import argparse

from tsclight.runs.config import trust
from tsclight.runs.config.layers import split_arguments
from tsclight.runs.output.progress import doing, status_line


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tsclight collect",
        usage="%(prog)s (--config RULE | --ckpt_path RUN) --episodes N --out DIR [--KEY VALUE ...]",
        description="Play episodes, and log their transitions for 'tsclight fit --data.dataset DIR'.",
        epilog="The other settings are those of 'tsclight test', such as --data.scenario and --data.encoder.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("-c", "--config", metavar="RULE", action="append", help="a rule's config, or settings over it")
    add("--ckpt_path", metavar="RUN", help="a run's folder, a checkpoint or a shipped policy")
    add(
        "--episodes",
        metavar="N",
        type=int,
        required=True,
        help="the number of episodes to play on each scenario",
    )
    add("--out", metavar="DIR", required=True, help="the log's folder. An existing log gets more episodes")
    add("--like", metavar="CONFIG", help="record the observation and the reward of this method")
    add(
        "--epsilon",
        metavar="P",
        type=float,
        default=0.0,
        help="the chance that a decision is replaced by a random one",
    )
    add("--draws", action="store_true", help="play each episode on a new draw of the traffic")
    trust.add_flag(parser)
    return parser


def main(argv: list[str]) -> int:
    args, rest = _parser().parse_known_args(argv)
    _, overrides = split_arguments(rest)
    overrides |= {key: value for key in ("ckpt_path", "trust") if (value := getattr(args, key))}
    with status_line():
        doing("Loading PyTorch and Lightning")
        from tsclight.runs.collecting import collect

        own = {key: getattr(args, key) for key in ("episodes", "out", "like", "epsilon", "draws")}
        log = collect(args.config, overrides, **own)
    count = len(log.description.episodes)
    print(f"{log.path} now has {count:,} episode{'s' * (count != 1)}.")
    return 0
