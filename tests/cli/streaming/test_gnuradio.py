import subprocess
from pathlib import Path

import pytest

SYSTEM_PYTHON = Path("/usr/bin/python3")
FLOWGRAPH = Path(__file__).with_name("flowgraph.py")


@pytest.fixture(scope="module", autouse=True)
def gnuradio():
    probe = [SYSTEM_PYTHON, "-c", "import gnuradio"]
    if not SYSTEM_PYTHON.exists() or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("GNU Radio is not installed for /usr/bin/python3 (Debian package gnuradio)")


@pytest.fixture
def decode_flowgraph(start_python, start_decode):
    def decode_flowgraph(settings, flags):
        graph = start_python(FLOWGRAPH, *settings, python=SYSTEM_PYTHON, stdin=subprocess.PIPE)
        addresses = graph.process.stdout.readline().strip()
        decode = start_decode(f"--gnuradio {addresses} --sample-rate 1MHz --tones - {flags}")
        print(file=graph.process.stdin, flush=True)
        return decode

    return decode_flowgraph


@pytest.mark.parametrize(
    ("sink", "item_type", "tagging"),
    [
        ("push", "complex", "plain"),
        ("push", "short", "tags"),
        ("pub", "float", "tags"),
    ],
)
def test_a_real_flowgraph_is_decoded(decode_flowgraph, sink, item_type, tagging):
    flags = f"--sink {sink} --item-type {item_type} --frames 4 --patience 60 --shed-after 60"
    flags += " --max-tones 8" + " --pass-tags" * (tagging == "tags")
    decode = decode_flowgraph([sink, item_type, tagging], flags)
    lines = list(decode.frames())
    assert "0 malformed" in decode.finish()[1]
    assert len(lines) == 4
    assert sink == "pub" or lines[0]["frame"] == 0
    assert lines[-1]["missing_channels"] == []
    strong = [(t["frequency"], t["amplitude"]) for t in lines[-1]["tones"] if t["amplitude"] > 1e-3]
    assert strong == [
        (pytest.approx(101_234.5, abs=0.1), pytest.approx(0.5, rel=1e-3)),
        (pytest.approx(333_333.3, abs=0.1), pytest.approx(0.125, rel=1e-3)),
    ]


def test_a_mismatch_of_pass_tags_is_named(decode_flowgraph):
    decode = decode_flowgraph(["push", "float", "tags"], "--item-type float --mode exact")
    assert "has pass_tags on: add --pass-tags" in decode.finish(1)[1]
