import subprocess
import sys

import pytest

WARM_UP = """
import sys
from ffast_stream import Decoder, FrontEnd
for mode in sys.argv[1:]:
    Decoder(FrontEnd(20, (4, 5)), mode).warm_up()
"""


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the kernels once. Left to the tests, several processes would compile each at once."""
    if session.config.pluginmanager.hasplugin("dsession"):  # the process that starts the workers
        shares = [["offgrid"], ["exact", "noisy"]]
        for process in [subprocess.Popen([sys.executable, "-c", WARM_UP, *s]) for s in shares]:
            assert process.wait() == 0
