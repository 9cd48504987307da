"""The addresses that the commands use unless told otherwise."""

SAMPLES_ADDRESS = "tcp://127.0.0.1:5610"
RESULTS_ADDRESS = "tcp://127.0.0.1:5611"
ANY_LOCAL_PORT = "tcp://127.0.0.1:0"
