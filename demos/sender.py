"""Send two tones to `ffast-stream decode`, with nothing but pyzmq and numpy.

python demos/sender.py [ADDRESS]
"""

import struct
import sys
import time

import numpy as np
import zmq

N, BINS, ADVANCES, SAMPLE_RATE = 21600, (864, 800, 675), (0, 1), 3.78e9
TONES = {433.92e6: 0.3, 1.2e9: 0.1}
FRAMES, RUN, SCALE = 20, 1, 2.0**-15
HEADER = struct.Struct("<4sBBH4sIIIQQddQQQdd")
SAMPLES, END = 0, 2


def message(kind, stage, chain, first, codes):
    what = (b"FFSM", 1, kind, 0, b"ri16", len(codes), stage, chain, RUN, first, SCALE, time.time())
    front_end = (N, BINS[stage], ADVANCES[chain], SAMPLE_RATE, 0.0)
    return HEADER.pack(*what, *front_end) + np.asarray(codes, "<i2").tobytes()


channels = [(stage, chain) for stage in range(len(BINS)) for chain in range(len(ADVANCES))]
with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
    socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5610")
    for frame in range(FRAMES):
        for stage, chain in channels:
            index = frame * BINS[stage] + np.arange(BINS[stage])
            seconds = (index * (N // BINS[stage]) + ADVANCES[chain]) / SAMPLE_RATE
            signal = sum(a * np.cos(2 * np.pi * f * seconds) for f, a in TONES.items())
            socket.send(message(SAMPLES, stage, chain, index[0], np.rint(signal / SCALE)))
    for stage, chain in channels:
        socket.send(message(END, stage, chain, FRAMES * BINS[stage], []))
    for _ in channels:
        if refusal := socket.recv_json()["refused"]:
            sys.exit(refusal)
