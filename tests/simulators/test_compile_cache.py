"""A damaged or full cache of compiled code costs a compilation, and nothing else."""

import runpy

import numba
import pytest
from full_disks import files_of_at_most

SOURCE = """
from tsclight.simulators.builtin.compiling import kernel

@kernel
def triple(x):
    return 3 * x
"""
DAMAGES = {
    "empty": lambda whole: b"",
    "cut": lambda whole: whole[: len(whole) // 2],
    "partly zeroed": lambda whole: whole[:100] + bytes(len(whole) // 4) + whole[100 + len(whole) // 4 :],
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Defines and calls a kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "small.py").write_text(SOURCE)

    def run():
        triple = runpy.run_path(str(tmp_path / "small.py"), run_name=__name__)["triple"]
        assert (triple(2), triple(0.5)) == (6, 1.5)
        return sum(triple.stats.cache_hits.values()) == 2

    return run


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("file", ["*.nbi", "*.1.nbc", "*.2.nbc"])
def test_a_damaged_file_is_compiled_again_and_then_kept(file, damage, start, tmp_path):
    assert [start(), start()] == [False, True]
    (path,) = (tmp_path / "__pycache__").glob(file)
    path.write_bytes(DAMAGES[damage](path.read_bytes()))
    assert [start(), start()] == [False, True]


@pytest.mark.parametrize("room", [0, 2000])
def test_a_full_disk_costs_one_warning(room, start, caplog):
    with files_of_at_most(room):
        assert not start()
    assert caplog.text.count("Compiled code cannot be kept") == 1 and "File too large" in caplog.text
    assert [start(), start()] == [False, True]
