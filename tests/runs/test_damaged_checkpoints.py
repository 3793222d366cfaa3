"""A checkpoint with a malformed entry is a clear error that names the file."""

from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
import torch
from tiny_runs import checkpoint, last

from tsclight.cli import main

GONE = object()
TEST, RESUME = ["test"], ["fit", "--trainer.max_epochs=5"]


@pytest.mark.parametrize(
    ("command", "place", "value", "said"),
    [
        (TEST, ["tsclight"], "text", "got `str` - at `tsclight`"),
        (TEST, ["tsclight", "format_version"], torch.ones(2), "has checkpoint format"),
        (TEST, ["tsclight", "config"], [1], "at `tsclight.config`"),
        (TEST, ["state_dict"], None, "at `state_dict`"),
        (TEST, ["state_dict", "extra"], "text", "on_load_checkpoint"),
        (TEST, ["spec"], 3, "at `spec`"),
        (TEST, ["spec", "edges"], GONE, "missing required field `edges`"),
        (TEST, ["spec", "serves"], torch.ones(7), "The shape (7,) of `serves` does not fit"),
        (TEST, ["spec", "unknown"], 1, "on_load_checkpoint"),
        (RESUME, ["tsclight", "history"], "round\nfirst\n", "`history` is not a table of rounds"),
        (RESUME, ["tsclight", "seconds"], "text", "at `tsclight.seconds`"),
        (RESUME, ["tsclight", "scenario"], GONE, "It lacks `scenario`"),
        (RESUME, ["pytorch-lightning_version"], "text", "at `pytorch-lightning_version`"),
        (RESUME, ["loops", "fit_loop"], GONE, "It lacks `fit_loop`"),
        (RESUME, ["loops", "fit_loop", "epoch_progress"], 1, "load_state_dict"),
        (RESUME, ["optimizer_states"], [1], "at `optimizer_states[0]`"),
        (RESUME, ["optimizer_states", 0, "param_groups", 0, "lr"], "text", "`lr` is missing, or is not"),
        (RESUME, ["optimizer_states", 0, "state", 0, "exp_avg"], GONE, "exp_avg"),
        (RESUME, ["replay"], "text", "load_state_dict"),
    ],
)
def test_a_malformed_entry_is_named(command, place, value, said, trained, refusal):
    content = checkpoint(trained("dqn"))
    holder = reduce(getitem, place[:-1], content)
    holder[place[-1]] = value
    if value is GONE:
        del holder[place[-1]]
    torch.save(content, "bad.ckpt")
    message = refusal(*command, "--ckpt_path=bad.ckpt")
    assert message.startswith("error: bad.ckpt ") and said in message


def test_weights_that_the_disk_has_zeroed_are_not_played(trained, refusal):
    whole = last(trained("dqn")).read_bytes()
    weights = max(checkpoint(trained("dqn"))["state_dict"].values(), key=torch.numel).numpy().tobytes()
    Path("bad.ckpt").write_bytes(whole.replace(weights, bytes(len(weights))))
    assert "bad.ckpt is damaged. Its content does not match" in refusal("test", "--ckpt_path=bad.ckpt")


def test_a_mistake_in_the_users_code_is_not_blamed_on_the_checkpoint(trained, monkeypatch):
    monkeypatch.setattr("tsclight.agents.DQN.training_step", lambda self, batch, index: {}["mine"])
    with pytest.raises(KeyError, match="mine"):
        main([*RESUME, f"--ckpt_path={trained('dqn')}", "--run_dir=run"])
