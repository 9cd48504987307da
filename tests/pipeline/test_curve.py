import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from ffast_stream.files.capture import Capture
from ffast_stream.pipeline.decoder_job import DecoderJob
from ffast_stream.pipeline.sender import Sender, SendSettings
from ffast_stream.pipeline.sources import CaptureSource
from ffast_stream.pipeline.supervisor import Pipeline
from ffast_stream.stream.curve import ClientKeys, ServerKeys, make_keys
from ffast_stream.stream.outlet import SampleOutlet
from ffast_stream.stream.subscriber import Subscriber


@pytest.fixture
def context():
    context = zmq.Context()
    context.linger = 0
    yield context
    context.destroy(0)


def turned_away(context, kind, address, keys):
    """A socket that has tried its luck, once the decoder has hung up on it."""
    socket = context.socket(kind)
    events = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
    if keys is not None:
        keys.protect(socket)
    socket.connect(address)
    if kind == zmq.SUB:
        socket.subscribe(b"")
    else:
        socket.send(b"this would count as malformed if it got in")
    assert recv_monitor_message(events)["event"] == zmq.EVENT_DISCONNECTED
    socket.disable_monitor()
    events.close()
    return socket


def test_only_clients_on_the_allow_list_get_anything_in_or_out(captures, context, tmp_path):
    make_keys(tmp_path, ["decoder", "friend", "stranger"])
    server = ServerKeys.load(tmp_path / "decoder.key_secret", [tmp_path / "friend.key"])
    friend, stranger = (
        ClientKeys.load(tmp_path / f"{name}.key_secret", tmp_path / "decoder.key")
        for name in ("friend", "stranger")
    )
    capture = Capture(captures / "clean")
    job = DecoderJob(
        front_end=capture.front_end,
        settings=capture.decoder,
        listen_keys=server,
        publish_keys=server,
        subscribers=1,
    )
    with Pipeline(job, transport="tcp") as pipeline:
        addresses = {zmq.DEALER: pipeline.samples_address, zmq.SUB: pipeline.results_address}
        outsiders = [
            turned_away(context, kind, address, keys)
            for kind, address in addresses.items()
            for keys in (None, stranger)
        ]
        with Subscriber(pipeline.results_address, keys=friend) as subscriber:
            outlet = SampleOutlet(pipeline.samples_address, friend)
            Sender(CaptureSource(capture), outlet, SendSettings(run=1)).run()
            outlet.close()
            assert sum(map(len, pipeline)) == 6
            assert [r.spectrum.status for batch in subscriber for r in batch] == ["complete"] * 6
    assert pipeline.status.counters.malformed == 0
    assert not any(socket.poll(0) for socket in outsiders)
