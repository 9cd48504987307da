import psutil
import pytest

from ffast_stream.files.scenario import scenario_from_dict


@pytest.fixture(scope="session")
def captures(request):
    return request.config.rootpath / "tests" / "data" / "captures"


@pytest.fixture(scope="session")
def grid_scenario():
    """Makes a small scenario for exact mode, with new tones in every frame."""

    def make(frames, **tables):
        tones = {"kind": "random_tones", "count": 5, "on_grid": True, "redraw": True}
        document = {
            "frames": frames,
            "real": False,
            "front_end": {"n": 124950, "bins": [49, 50, 51], "sample_rate": 124950},
            "decoder": {"mode": "exact"},
            "signal": [tones | {"amplitude": 0.1}],
        }
        return scenario_from_dict(document | tables)

    return make


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before
