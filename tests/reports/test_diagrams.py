"""The time-space diagram, and a junction's phases and queues."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex

from tsclight.cli import main
from tsclight.env import Env, Protocol
from tsclight.errors import TsclightError
from tsclight.replay import Recorder
from tsclight.reports import plot_junction, plot_time_space
from tsclight.reports.plots.episodes import GREEN
from tsclight.scenarios import load_scenario

EASTWARDS = "intersection_1_1", "intersection_2_1"


@pytest.fixture(scope="module")
def played():
    """West-east straight for 60 s, and then south-north straight. The change takes the seconds 60 to 65."""
    env, recorder, queues = Env(load_scenario("grid1x2"), Protocol(horizon=180)), Recorder(), {}

    def choose(env):
        queues[env.time] = env.truth.incoming(env.truth.lanes.queue)[0].sum(-1)
        return np.full_like(env.traffic.phase, env.time >= 60)

    env.run(choose, on_second=recorder)
    return recorder.finish("two phases"), queues


def test_vehicles_cross_a_stop_line_only_at_green_and_queue_behind_it_at_red(played):
    paths, *bars = plot_time_space(played[0], EASTWARDS).axes[0].collections
    greens = [bar.get_segments() for bar in bars if to_hex(bar.get_color()[0]) == GREEN]
    assert [[line[1, 0] for line in lines] for lines in greens] == [[60], [60]]
    first, second = (lines[0][0, 1] for lines in greens)
    assert second - first == pytest.approx(300, abs=1)
    lines = paths.get_segments()
    crossed = [x[x[:, 1] > first + 1][0, 0] for x in lines if x[0, 1] < first < x[-1, 1] - 1]
    assert crossed and max(crossed) <= 63
    waiting = sorted(x[-1, 1] for x in lines if x[-1, 0] == 180 and x[-1, 1] <= first + 0.25)
    assert np.diff(waiting[-3:]) == pytest.approx([7.5, 7.5], abs=0.5)  # a car and its gap


def test_a_junctions_bars_are_its_greens_and_its_lines_add_up_to_its_queue(played):
    recording, queues = played
    above, below = plot_junction(recording, EASTWARDS[1]).axes
    assert [label.get_text() for label in above.get_yticklabels()] == ["1: W+E straight", "2: S+N straight"]
    west_east, south_north = (bars.get_paths()[0].get_extents() for bars in above.collections)
    assert (west_east.x1, south_north.x0, south_north.x1) == (60, 65, 180)
    total = sum(line.get_ydata() for line in below.lines)
    assert {time: total[time] for time in queues} == {time: own[1] for time, own in queues.items()}
    assert total[165] > 0


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda x: plot_junction(x, "intersection_1_9"), "has no junction 'intersection_1_9'. Did you mean"),
        (lambda x: plot_junction(x, "intersection_0_1"), "has no signal"),
        (lambda x: plot_junction(x, start=180), "the episode runs from 0 to 180"),
        (lambda x: plot_time_space(x, seconds=0), "at least 1 second"),
        (lambda x: plot_time_space(x, EASTWARDS[:1]), "two or more junctions"),
        (lambda x: plot_time_space(x, [*EASTWARDS, EASTWARDS[0]]), "needs a turn from"),
    ],
)
def test_what_cannot_be_drawn_is_refused(played, draw, message):
    with pytest.raises(TsclightError, match=message):
        draw(played[0])


def test_the_shell_writes_each_format(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    short = ["--data.scenario=grid1x2", "--data.protocol.horizon=90", "--wandb.enabled=false"]
    assert main(["test", "--config=max_pressure", *short, "--run_dir=run"]) == 0
    assert main(["plot", "time-space", "run"]) == main(["plot", "junction", "run", "--out=one.svg"]) == 0
    assert (
        Path("run/time-space.pdf").read_bytes().startswith(b"%PDF") and "<svg" in Path("one.svg").read_text()
    )
    assert main(["plot", "junction", "run", "--out=one.txt"]) == 1
    assert "must end in .pdf, .svg or .png" in capsys.readouterr().err
