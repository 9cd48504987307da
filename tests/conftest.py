import subprocess
import sys

import pytest

WARM_UP = "import ffast_stream as f; f.Decoder(f.FrontEnd(20, (4, 5)), {!r}).warm_up()"


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the kernels once. Left to the tests, several processes would compile each at once."""
    if session.config.pluginmanager.hasplugin("dsession"):  # the process that starts the workers
        scripts = map(WARM_UP.format, ["offgrid", "noisy", "exact"])
        for process in [subprocess.Popen([sys.executable, "-c", script]) for script in scripts]:
            assert process.wait() == 0
