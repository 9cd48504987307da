import os
from unittest import mock

import pytest
import zmq

from ffast_stream import InputError
from ffast_stream.stream.curve import ClientKeys, ServerKeys, make_keys
from ffast_stream.stream.sockets import bind, connect


@pytest.fixture
def context():
    context = zmq.Context()
    context.linger = 0
    yield context
    context.destroy(0)


@pytest.fixture
def keys(tmp_path):
    make_keys(tmp_path, ["decoder", "client"])
    return ServerKeys.load(tmp_path / "decoder.key_secret", [tmp_path / "client.key"])


@pytest.mark.parametrize(
    ("bound", "warned"),
    [
        ("tcp://0.0.0.0:5610", True),
        ("tcp://[::]:5610", True),
        ("tcp://192.0.2.7:5610", True),
        ("tcp://127.0.0.1:5610", False),
        ("tcp://[::1]:5610", False),
        ("tcp://[::ffff:127.0.0.1]:5610", False),
        ("ipc://samples", False),
    ],
)
def test_binding_beyond_loopback_warns_unless_there_are_keys(bound, warned, keys, caplog):
    """The socket is a mock, so that no port is opened to a network."""
    socket = mock.Mock(**{"getsockopt_string.return_value": bound})
    bind(socket, bound, keys)
    assert not caplog.text
    bind(socket, bound)
    assert ("open to other hosts" in caplog.text) == warned


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_an_address_in_use_is_refused(context, transport, tmp_path, monkeypatch):
    if transport == "ipc" and os.name != "posix":
        pytest.skip("Windows has no ipc")
    monkeypatch.chdir(tmp_path)
    first, second = context.socket(zmq.ROUTER), context.socket(zmq.ROUTER)
    address = bind(first, "ipc://taken" if transport == "ipc" else "tcp://127.0.0.1:0")
    with pytest.raises(InputError, match="already in use"):
        bind(second, address)


@pytest.mark.parametrize("attach", [bind, connect])
@pytest.mark.parametrize("address", ["5610", "127.0.0.1:5610", "http://127.0.0.1:5610"])
def test_a_malformed_address_gets_an_example(context, attach, address):
    with pytest.raises(InputError, match="looks like tcp://"):
        attach(context.socket(zmq.DEALER), address)


def test_keys_are_private_and_never_overwritten(keys, tmp_path):
    secret = tmp_path / "client.key_secret"
    before = secret.read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        make_keys(tmp_path, ["other", "client"])
    assert secret.read_bytes() == before
    assert not (tmp_path / "other.key").exists()
    assert os.name != "posix" or secret.stat().st_mode & 0o077 == 0


def test_wrong_key_files_are_named(keys, tmp_path):
    (tmp_path / "notes").write_text("hello")
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="has no secret key"):
        ClientKeys.load(tmp_path / "client.key", tmp_path / "decoder.key")
    with pytest.raises(InputError, match="not a key file"):
        ClientKeys.load(tmp_path / "client.key_secret", tmp_path / "notes")
    with pytest.raises(InputError, match="no client could join"):
        ServerKeys.load(tmp_path / "decoder.key_secret", [tmp_path / "empty"])
