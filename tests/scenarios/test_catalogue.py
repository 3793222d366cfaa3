import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pytest

from tsclight.errors import TsclightError
from tsclight.scenarios import catalogue, downloads, list_scenarios, load_scenario
from tsclight.scenarios.downloads import Source


@pytest.fixture
def served(files, monkeypatch):
    """The scenario 'tiny', on a server of this process's own."""
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

        def log_message(self, *_):
            pass

    roadnet, flow = files.write()
    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=files.folder))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    blob = hashlib.sha1(b"blob %d\0" % flow.stat().st_size + flow.read_bytes()).hexdigest()
    known = {
        "roadnet.json": Source(
            f"{url}/roadnet.json", f"sha256:{hashlib.sha256(roadnet.read_bytes()).hexdigest()}"
        ),
        "cars.json": Source(f"{url}/cars.json", f"git-blob:{blob}"),
    }
    monkeypatch.setattr(downloads, "sources", lambda: known)
    monkeypatch.setitem(catalogue.PUBLIC, "tiny", catalogue.Public("roadnet.json", "cars.json", ""))
    for name in "TSCLIGHT_OFFLINE", "TSCLIGHT_DATA", "TSCLIGHT_MIRROR":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield SimpleNamespace(url=url, requests=requests, flow=flow, known=known, cache=downloads.cache_folder())
    server.shutdown()
    server.server_close()


def test_a_download_shows_progress_and_is_kept(served, capsys):
    assert load_scenario("tiny").name == "tiny"
    assert "100%" in capsys.readouterr().err
    assert len(load_scenario("tiny").demand) == 2
    assert served.requests == ["/roadnet.json", "/cars.json"]


def test_a_damaged_cache_is_mended(served):
    load_scenario("tiny")
    (served.cache / "cars.json").write_text("[]")
    assert len(load_scenario("tiny").demand) == 2


def test_a_wrong_download_is_not_kept(served):
    served.flow.write_text("[]")
    with pytest.raises(TsclightError, match=r"cars\.json could not be downloaded: .*wrong checksum"):
        load_scenario("tiny")
    assert [path.name for path in served.cache.iterdir()] == ["roadnet.json"]


def test_a_failure_gives_the_file_its_url_and_its_place(served):
    served.flow.unlink()
    with pytest.raises(TsclightError, match="HTTP status 404") as caught:
        load_scenario("tiny", stand_in=True)
    assert f"Get it from {served.url}/cars.json and put it at {served.cache / 'cars.json'}" in str(
        caught.value
    )


def test_a_mirror_takes_the_place_of_the_source(served, monkeypatch):
    served.known["cars.json"] = served.known["cars.json"]._replace(url=f"{served.url}/gone")
    monkeypatch.setenv("TSCLIGHT_MIRROR", served.url + "/")
    assert len(load_scenario("tiny").demand) == 2


def test_the_data_folder_comes_first(served, monkeypatch, caplog):
    monkeypatch.setenv("TSCLIGHT_DATA", str(served.flow.parent))
    served.flow.write_text("[]")
    assert len(load_scenario("tiny").demand) == 0
    assert served.requests == []
    assert "cars.json is not the published file" in caplog.text


def test_git_blob_ids():
    assert Source("", "git-blob:ce013625030ba8dba906f756967f9e9ca394464a").matches(b"hello\n")


def test_the_stand_in_is_used_only_when_asked_for(monkeypatch, caplog):
    monkeypatch.delenv("TSCLIGHT_DATA", raising=False)
    with pytest.raises(TsclightError, match=r"TSCLIGHT_OFFLINE is set\. Get it from https://.*28_7"):
        load_scenario("ny196")
    with pytest.raises(TsclightError, match="has no public address"):
        load_scenario("ny196-rebuilt", stand_in=True)
    scenario = load_scenario("ny196", stand_in=True)
    assert scenario.name == "ny196-stand-in"
    assert sum(not junction.virtual for junction in scenario.roadnet.intersections) == 196
    assert len(scenario.demand) / 12 == pytest.approx(909.9, abs=0.1)
    assert "its results are not NY196's" in caplog.text


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("Jinan_1", "Did you mean 'jinan1'"),
        ("grid_4x5", "Did you mean 'grid4x5'"),
        ("la-vareid", "Did you mean 'la-varied'"),
        ("grid0x3", "rows and columns must be from 1"),
        ("grid5000x5000", "rows × columns must be from 1 to 10,000"),
        ("towns0", "number of towns must be from 1"),
        ("roadnet.json", "data.roadnet"),
    ],
)
def test_wrong_names(name, message):
    with pytest.raises(TsclightError, match=message):
        load_scenario(name)


def test_a_varied_scenario_has_the_network_and_not_the_hour(flows_of):
    original, varied = load_scenario("grid1x1"), load_scenario("grid1x1-varied")
    assert (varied.name, varied.roadnet) == ("grid1x1-varied", original.roadnet)
    assert len(varied.demand) == len(original.demand)
    assert len(set(flows_of(varied.demand)) & set(flows_of(original.demand))) < 0.15 * len(varied.demand)
    assert flows_of(load_scenario("grid1x1-varied").demand) == flows_of(varied.demand)


def test_every_public_scenario_is_read_and_matches_its_checksum(public_data, caplog):
    names = [name for name in list_scenarios() if name in catalogue.PUBLIC]
    assert len(names) == 18
    for name in names:
        assert len(load_scenario(name).demand) > 0
    assert caplog.text == ""


def test_ny196_has_its_two_flows_and_its_reconstructions_load_unlisted(public_data):
    assert [len(load_scenario(name).demand) for name in ("ny196", "ny196-triple")] == [11_058, 16_337]
    for name in "ny196-near", "ny196-rebuilt":
        assert name not in list_scenarios()
        assert load_scenario(name).name == name


def test_the_fluctuating_flow_is_heavier_and_less_steady(public_data):
    plain, bursts = (
        np.bincount(load_scenario(name).demand.start_time // 300) for name in ("jinan1", "jinan1-fluctuating")
    )
    assert (bursts >= plain).all()
    assert bursts.mean() == pytest.approx(639.11, rel=0.01)
    assert bursts.std() > 1.3 * plain.std()
