"""The recording, the GIF, the command, and the page in a headless browser."""

import base64
import io
import json
import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs
from PIL import Image, ImageColor

from tsclight.cli import main
from tsclight.env import (
    EmergencyVehicles,
    Env,
    FixedTime,
    LaneClosure,
    MaxPressure,
    Protocol,
    Slowdown,
    Surge,
)
from tsclight.errors import TsclightError
from tsclight.replay import Recorder, colours, gif, write_gif, write_page
from tsclight.replay.recording import MARK
from tsclight.replay.street_map import StreetMap, is_from_openstreetmap
from tsclight.replay.titles import titled
from tsclight.scenarios import load_scenario, random_scenario, read_scenario, write_scenario
from tsclight.scenarios.roadnet import LightPhase, Roadnet, TrafficLight
from tsclight.scenarios.tracks import Tracks
from tsclight.simulators.base import Poses

MARKUP = "</script><!--<img src=x onerror=\"document.title='run'\">{{ 7*7 }} &amp; 路口"
SECONDS = 200


def record(scenario, rule, name, seconds=SECONDS, events=()):
    """A recording, and what the simulator showed at each time."""
    recorder, seen, rng = Recorder(), {}, np.random.default_rng(0)

    def watch(env):
        recorder(env)
        seen[env.time] = SimpleNamespace(
            poses=env.simulator.poses(), queued=env.simulator.lanes().queue.sum()
        )

    Env(scenario, Protocol(horizon=seconds), events=events).run(
        lambda env: rule.choose(env.traffic, rng), watch
    )
    return SimpleNamespace(recording=recorder.finish(name), seen=seen)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two runs on one crossroads. It, the scenario and the first run are all named in markup."""
    files = [tmp_path_factory.mktemp("markup") / name for name in ("roadnet.json", "flow.json")]
    write_scenario(load_scenario("grid1x1"), *files)
    files[0].write_text(files[0].read_text().replace('"intersection_1_1"', json.dumps(MARKUP)))
    scenario = read_scenario(*files, name=MARKUP)
    return record(scenario, FixedTime(), MARKUP), record(scenario, MaxPressure(), "second", SECONDS - 50)


def rgb(colour):
    return ImageColor.getrgb(colour)


# The recording


def test_a_recording_gives_back_every_pose_to_half_a_mark():
    run = record(random_scenario(1, junctions=3), MaxPressure(), "irregular")
    for time, seen in run.seen.items():
        vehicle, track, position = run.recording.at(time)
        order = np.argsort(seen.poses.vehicle)
        np.testing.assert_array_equal(track, seen.poses.track[order])
        np.testing.assert_array_equal(run.recording.length[vehicle], seen.poses.length[order])
        np.testing.assert_allclose(position, seen.poses.position[order], rtol=0, atol=MARK / 2)
        assert (run.recording.running[time], run.recording.queued[time]) == (len(order), seen.queued)
    assert run.recording.queued.max() > 0


def test_a_long_stand_a_leap_and_a_step_back_fit_no_byte_and_are_kept():
    positions = [10.0] * 600 + [110.0, 105.0, 106.0]
    recorder, env = Recorder(), Env(load_scenario("grid1x1"))
    for position in positions:
        poses = Poses(*(np.array([value]) for value in (7, 0, position, 0.0, 5.0)))
        env.simulator.poses = lambda poses=poses: poses
        recorder(env)
    recording = recorder.finish("one vehicle")
    assert [recording.at(time + 1)[2].item() for time in range(len(positions))] == positions


def test_a_lane_is_green_when_its_movement_is():
    tracks = load_scenario("grid1x1").tracks
    streets = StreetMap(tracks)
    # Clearance leaves the four right turns open; each of the next four phases opens two lanes more.
    assert streets.green[:5, : tracks.lanes].sum(axis=1).tolist() == [4, 6, 6, 6, 6]
    assert (streets.light[: tracks.lanes] >= 0).sum() == 12


def test_a_junction_with_one_phase_shows_no_light():
    roadnet = load_scenario("grid1x1").roadnet
    one_phase = TrafficLight((LightPhase(30, tuple(range(12))),))
    nodes = [n if n.virtual else structs.replace(n, traffic_light=one_phase) for n in roadnet.intersections]
    assert (StreetMap(Tracks(Roadnet(tuple(nodes), roadnet.roads))).light == -1).all()


# The GIF


def frames_and_colours(path):
    with Image.open(path) as image:
        return image.n_frames, {colour for _, colour in image.convert("RGB").getcolors()}


def test_a_gif_shows_the_seconds_asked_for_with_traffic_and_lights(runs, tmp_path):
    write_gif([run.recording for run in runs], tmp_path / "a.gif", start=100, seconds=6, junction=MARKUP)
    frames, shown = frames_and_colours(tmp_path / "a.gif")
    assert frames == 6
    assert shown >= set(map(rgb, [colours.GREEN, colours.RED, colours.SPEEDS[0], colours.SPEEDS[-1]]))


def test_a_gif_of_the_default_length_is_cut_to_the_size_limit(runs, tmp_path, monkeypatch):
    monkeypatch.setattr(gif, "DEFAULT_SECONDS", 20)
    monkeypatch.setattr(gif, "SIZE_LIMIT", 20_000)
    write_gif([runs[0].recording], tmp_path / "a.gif")
    assert (tmp_path / "a.gif").stat().st_size <= 20_000
    assert 1 < frames_and_colours(tmp_path / "a.gif")[0] < 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": SECONDS}, "runs from 0 to 200"),
        ({"seconds": 0}, "at least 1 second"),
        ({"junction": "nowhere"}, "has no junction 'nowhere'"),
    ],
)
def test_a_gif_of_nothing_is_refused(runs, tmp_path, options, message):
    with pytest.raises(TsclightError, match=message):
        write_gif([runs[0].recording], tmp_path / "a.gif", **options)
    assert not list(tmp_path.iterdir())


# The command


def test_the_command_replays_the_episodes_that_the_runs_were_scored_on(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = "--data.scenario grid1x1 --data.protocol.horizon 120"
    assert main(f"fit --config ql_dqn {small} --trainer.max_epochs 1 --run_dir a/run".split()) == 0
    assert main(f"test --config random {small} --seed_everything 3 --run_dir b/run".split()) == 0
    capsys.readouterr()

    assert main(["replay", "a/run", "b/run", "--gif_seconds", "3"]) == 0
    out, err = capsys.readouterr()
    assert out.split() == ["a/run/replay.html", "a/run/replay.gif"]
    page = (tmp_path / "a/run/replay.html").read_text(encoding="utf-8")
    for run, method in ("a/run", "ql_dqn"), ("b/run", "random"):
        travel_time = json.loads((tmp_path / run / "result.json").read_text())["travel_time"]
        assert f"Playing {run} on grid1x1.\nIts travel time is {travel_time:.2f} s." in err
        assert f"<h1>{method}</h1>" in page and f"<dt>travel time</dt><dd>{travel_time:.2f} s</dd>" in page
    assert "1 round of training, seed 0" in page
    assert frames_and_colours(tmp_path / "a/run/replay.gif")[0] == 3

    assert main(["replay", "a/run/checkpoints/last.ckpt"]) == 0
    assert (tmp_path / "replay.html").is_file()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["."], "not a run's folder"), (["absent"], "absent"), ([".", "--out", "config.yaml"], "end in .html")],
)
def test_the_command_refuses_what_it_cannot_play_and_writes_nothing(
    tmp_path, capsys, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    assert main(["replay", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_runs_of_one_method_are_titled_by_what_tells_them_apart(runs):
    mine = replace(runs[0].recording, name="m")

    def titles(*configs):
        return [
            run.name for run in titled([(mine, config) for config in configs], [Path("a/x"), Path("b/x")])
        ]

    assert titles({"seed_everything": 1}, {"seed_everything": 2}) == ["m, seed 1", "m, seed 2"]
    rewards = [{"data": {"reward": {"class_path": name}}} for name in ("tsclight.env.Queue", "my.Reward")]
    assert titles(*rewards) == ["m, reward Queue", "m, reward my.Reward"]
    assert titles({}, {}) == ["m, a/x", "m, b/x"]


# The page


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright and Chromium")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    with api.sync_playwright() as playwright:
        if not (program or shutil.which(playwright.chromium.executable_path)):
            pytest.skip("needs Chromium: install it, or run 'playwright install chromium'")
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Open the page of some recordings, paused. It must raise no error and ask for no other file."""
    page = browser.new_page(viewport={"width": 1200, "height": 800}, reduced_motion="reduce", offline=True)
    path, problems = tmp_path / "replay.html", []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on(
        "request", lambda r: r.url == path.as_uri() or r.url.startswith("blob:") or problems.append(r.url)
    )

    def open_page(*recordings):
        write_page(recordings, path)
        page.goto(path.as_uri())
        page.wait_for_selector("#play:enabled")
        return settled(page)

    yield open_page
    page.close()
    assert problems == []


def settled(page):
    page.evaluate("() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def pixels(page, canvas, run=0):
    url = settled(page).locator(canvas).nth(run).evaluate("(canvas) => canvas.toDataURL()")
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))).convert("RGBA"))


def test_markup_in_names_and_ids_stays_text(show, runs):
    page = show(runs[0].recording)
    assert page.title() == f"{MARKUP} · tsclight replay"
    assert page.locator("h1, .title p, #junction option:last-child").all_text_contents() == [MARKUP] * 3
    assert page.locator("img").count() == 0


@pytest.mark.parametrize("width", [1200, 390])
def test_a_long_title_and_the_travel_time_are_shown_whole(show, runs, width):
    page = show(replace(runs[0].recording, name="advanced_colight_" * 6), runs[1].recording)
    page.set_viewport_size({"width": width, "height": 800})
    fits = "(all) => all.every((x) => x.scrollWidth <= x.clientWidth && x.scrollHeight <= x.clientHeight + 1)"
    assert settled(page).locator("body, header, .title, h1").evaluate_all(fits)
    assert page.locator(".travel-time dd").first.inner_text() == f"{runs[0].recording.travel_time:.2f} s"


def colours_at(image, points):
    """The colour at each point, in metres from the middle of a view 200 m across; None outside it."""
    size = np.array(image.shape[1::-1])
    places = (points * (1, -1) * size.min() / 200 + size / 2).astype(int)
    return [tuple(image[y, x, :3]) if 0 <= x < size[0] and 0 <= y < size[1] else None for x, y in places]


def test_both_runs_are_drawn_as_the_simulator_had_them(show, runs):
    page = show(*(run.recording for run in runs))
    page.select_option("#junction", index=1)
    streets, standing, fast = StreetMap(runs[0].recording.scenario.tracks), set(), set()
    lanes, centre = np.flatnonzero(streets.light[: streets.tracks.lanes] >= 0), streets.centres[0]
    for time, (i, run) in product([60, 91, 140], enumerate(runs)):
        page.fill("#seek", str(time))
        image, poses, later = pixels(page, ".traffic", i), run.seen[time].poses, run.seen[time + 1].poses
        front, heading = streets.tracks.track_lines.locate(poses.track, poses.position)
        bodies = front - 2.5 * heading - centre
        stays = (poses.speed == 0) & np.isin(poses.vehicle, later.vehicle[later.speed == 0])
        cruises = (poses.speed > 11) & np.isin(poses.vehicle, later.vehicle[later.speed > 11])
        standing.update(colours_at(image, bodies[stays]))
        fast.update(
            colours_at(image, bodies[cruises & (poses.position > 6) & (poses.track < streets.tracks.lanes)])
        )

        green = streets.green[run.recording.lights[time, streets.junctions[0]], lanes]
        expected = [rgb(colours.GREEN if is_green else colours.RED) for is_green in green]
        assert colours_at(image, streets.stop_lines[lanes].mean(axis=1) - centre) == expected
        counts = page.locator(".run").nth(i).locator("[data-count]").all_text_contents()
        assert counts[:2] == [str(len(poses.vehicle)), str(int(run.seen[time].queued))]
    assert standing - {None} == {rgb(colours.SPEEDS[0])}
    assert fast - {None} == {rgb(colours.SPEEDS[-1])}
    chart = set(map(tuple, pixels(page, "#chart")[..., :3].reshape(-1, 3).tolist()))
    assert chart >= set(map(rgb, colours.RUNS))


def test_the_clock_seeks_steps_and_plays_to_the_end_of_the_longer_run(show, runs):
    page = show(*(run.recording for run in runs))
    assert page.text_content("#clock") == "0:00 / 3:20"
    page.click("#seek")  # in the middle of the chart
    assert settled(page).text_content("#clock") == "1:40 / 3:20"
    for key in "Shift+ArrowRight", "ArrowLeft":
        page.keyboard.press(key)
    assert settled(page).text_content("#clock") == "2:39 / 3:20"
    page.select_option("#speed", "120")
    page.click("#play")
    page.wait_for_selector("#clock:text-is('3:20 / 3:20')")
    assert page.text_content("#play") == "Play"
    running = page.locator("[data-count=running]").all_text_contents()
    assert running == [str(run.recording.running[-1]) for run in runs]


def test_panning_and_zooming_one_map_moves_both(show, runs):
    page = show(*(run.recording for run in runs))

    def north_south_road():
        """Its left edge and its width, in pixels, on the second map."""
        paved = np.flatnonzero(pixels(page, ".roads", 1)[100, :, 3] > 127)
        return paved[0], len(paved)

    left, width = north_south_road()
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(340, 300)
    page.mouse.up()
    assert north_south_road() == (left + 40, width)
    page.mouse.wheel(0, -277)  # e^(277/400) = 2
    assert north_south_road()[1] == pytest.approx(2 * width, abs=3)
    page.click("#fit")
    assert north_south_road() == (left, width)


@pytest.fixture(scope="module")
def disturbed():
    events = [LaneClosure("road_0_1_0", 1, 50, 100), Slowdown(0.5, 120, 150), Surge(2, 10, 40)]
    events.append(EmergencyVehicles(0.5))
    return record(load_scenario("grid1x2"), MaxPressure(), "disturbed", events=events).recording


def test_the_page_and_the_gif_show_each_event_while_it_lasts(show, disturbed, tmp_path):
    page, always = show(disturbed), "50% of the cars are of the class emergency"
    expected = {
        60: ("1 lane closed on road_0_1_0", colours.CLOSED),
        130: ("50% of the usual speed on 14 roads", colours.SLOWED),
        170: (None, None),
    }
    for time, (text, colour) in expected.items():
        page.fill("#seek", str(time))
        drawn = set(map(tuple, pixels(page, ".traffic")[..., :3].reshape(-1, 3).tolist()))
        assert page.locator(".events li").all_text_contents() == [always, *filter(None, [text])]
        write_gif([disturbed], tmp_path / "a.gif", start=time, seconds=1, junction="intersection_1_1")
        for shown in drawn, frames_and_colours(tmp_path / "a.gif")[1]:
            assert shown & {rgb(colours.CLOSED), rgb(colours.SLOWED)} == ({rgb(colour)} if colour else set())
        assert rgb(colours.CLASSES["emergency"]) in drawn
    page.fill("#seek", "25")
    assert "more vehicles" in settled(page).text_content(".events")


def test_a_click_on_a_junction_shows_its_name_and_its_queue(show, runs):
    page = show(*(run.recording for run in runs))
    page.fill("#seek", "91")
    page.hover(".map >> nth=0")  # its middle is the crossroads
    assert settled(page).text_content(".tip >> nth=0") == MARKUP
    page.click(".map >> nth=0")
    assert settled(page).text_content("#details h2") == MARKUP
    for run, line in zip(runs, page.locator("#details p span").all_text_contents(), strict=True):
        phase = run.recording.lights[91, StreetMap(run.recording.scenario.tracks).junctions[0]]
        assert line == f"{run.seen[91].queued:.0f} queued, light phase {phase}"
    gap = int(runs[1].seen[91].queued - runs[0].seen[91].queued)
    assert gap and page.text_content("#queued-gap") == f"{gap:+}".replace("-", "−")
    page.keyboard.press("Escape")
    assert settled(page).is_hidden("#details")


def test_the_menu_has_the_worst_signals_first_and_warnings_are_shown(show, disturbed):
    page = show(replace(disturbed, warnings=[MARKUP]))
    ids, means = disturbed.scenario.roadnet.intersections, disturbed.junction_queues.mean(0)
    assert page.text_content("#junction optgroup option") == f"{ids[means.argmax()].id} ({means.max():.1f})"
    assert page.locator("#junction optgroup").last.get_attribute("label") == "Signals"
    assert page.text_content(".warnings li") == MARKUP and not page.locator(".credit").count()


def test_a_map_from_openstreetmap_is_credited(show, disturbed, tmp_path):
    (net := tmp_path / "a.net.xml").write_text("<!-- Map data © OpenStreetMap contributors -->", "utf-8")
    scenario = replace(disturbed.scenario, sumo=SimpleNamespace(net=net))
    assert is_from_openstreetmap(scenario)
    assert "OpenStreetMap" in show(replace(disturbed, scenario=scenario)).text_content(".credit")


@pytest.mark.parametrize("control", ["#junction", "#speed", "#fit"])
def test_the_keys_work_whichever_control_has_the_focus(show, runs, control):
    page = show(runs[0].recording)
    page.focus(control)
    page.keyboard.press("ArrowRight")
    assert settled(page).text_content("#clock") == "0:01 / 3:20"
    page.keyboard.press("Space")
    assert (page.text_content("#play"), page.input_value("#speed")) == ("Pause", "10")


def test_a_reload_keeps_the_moment_the_view_and_the_junction(show, disturbed):
    page = show(disturbed)
    page.fill("#seek", "77")
    page.select_option("#junction", label="intersection_2_1")
    page.wait_for_url("**junction=intersection_2_1")
    ruler = page.text_content(".ruler")
    page.reload()
    page.wait_for_selector("#clock:text-is('1:17 / 3:20')")
    assert (page.text_content("#details h2"), page.text_content(".ruler")) == ("intersection_2_1", ruler)


@pytest.mark.parametrize(("width", "height"), [(375, 553), (667, 375)])
def test_on_a_phone_both_maps_are_large_enough_to_use(show, runs, width, height):
    page = show(*(replace(run.recording, name="advanced_colight") for run in runs))
    page.set_viewport_size({"width": width, "height": height})
    assert all(box.bounding_box()["height"] >= 150 for box in settled(page).locator(".map").all())
    assert page.evaluate("document.body.scrollWidth") <= width


def test_two_networks_play_side_by_side_even_with_no_traffic(show, runs, tmp_path):
    scenario = random_scenario(1, junctions=3)
    demand = replace(scenario.demand, start_time=scenario.demand.start_time + 1000)
    empty = record(replace(scenario, demand=demand), MaxPressure(), "empty", seconds=20).recording
    page = show(empty, runs[0].recording)
    page.fill("#seek", "100")
    running = settled(page).locator("[data-count=running]").all_text_contents()
    assert running == ["0", str(runs[0].recording.running[100])]
    assert not np.array_equal(pixels(page, ".roads", 0), pixels(page, ".roads", 1))
    write_gif([empty], tmp_path / "empty.gif", seconds=2)
    assert frames_and_colours(tmp_path / "empty.gif")[0] == 2
