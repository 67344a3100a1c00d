"""Start one of growthkit's servers, and stop it afterwards."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress


@contextmanager
def serving(home, *arguments, **variables):
    """Run the growthkit command on a free port, and give its address, token and process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "growthkit", *arguments, "--no-browser", f"--port={port}"],
            cwd=home,
            start_new_session=True,
            env=os.environ | variables,
            stdout=log,
            stderr=log,
        )
    try:
        for _ in range(600):
            said = (home / "log").read_text()
            if found := re.search(r"(http://127\.0\.0\.1:\d+)/\w*\?token=(\w+)\s", said):
                break
            assert server.poll() is None, said
            time.sleep(0.2)
        yield *found.groups(), server
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
        server.wait(60)
