"""Print the tones that a decoder publishes, with nothing but pyzmq and numpy.

python demos/subscriber.py [ADDRESS]
"""

import json
import sys

import numpy as np
import zmq

FRAME = [("noise_rms", "<f8"), ("sent_at", "<f8"), ("tones", "<u4"), ("iterations", "<i4")]
FRAME += [("status", "u1"), ("clipped", "?"), ("shed", "?")]
STATUSES = ("complete", "partial", "dropped")

with zmq.Context() as context, context.socket(zmq.SUB) as socket:
    socket.subscribe(b"status")
    socket.subscribe(b"tones")
    socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5611")
    expected, header = None, {"ended": False}
    while not header["ended"]:
        topic, text, *parts = socket.recv_multipart()
        header = json.loads(text)
        if expected is not None and header["frame"] > expected:
            print(f"missed frames {expected} to {header['frame'] - 1}")
            expected = header["frame"]
        if topic != b"tones":
            continue
        frames = np.frombuffer(parts[0], FRAME)
        cuts = np.cumsum(frames["tones"])[:-1]
        frequencies = np.split(np.frombuffer(parts[2], "<f8"), cuts)
        amplitudes = np.split(np.abs(np.frombuffer(parts[3], "<c16")), cuts)
        for j, status in enumerate(frames["status"]):
            tones = sorted(zip(frequencies[j], amplitudes[j], strict=True))
            listed = ", ".join(f"{hertz:.0f} Hz at {size:.4f}" for hertz, size in tones)
            print(f"frame {header['frame'] + j} {STATUSES[status]}: {listed}")
        expected = header["frame"] + len(frames)
