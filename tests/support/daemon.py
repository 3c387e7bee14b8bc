"""`curetwin run SITE` as a process of its own."""

import os
import subprocess
import sys

from tests.support import PATIENCE_S

CURETWIN = [sys.executable, "-m", "curetwin"]


def curetwin(*arguments, env=None):
    """Runs a command to its end."""
    return subprocess.run(
        [*CURETWIN, *map(str, arguments)],
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
        check=False,
    )


class Daemon:
    """May be started again after it ends; the output of all its lives collects in `log`."""

    def __init__(self, site, *, env=None):
        self.site = site
        self.process = None
        self._env = os.environ | (env or {})
        self._log_file = site.with_suffix(".log")

    def start(self):
        with self._log_file.open("a") as log:
            command = [*CURETWIN, "run", self.site]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self._env)
        return self

    @property
    def alive(self):
        return self.process is not None and self.process.poll() is None

    @property
    def log(self):
        return self._log_file.read_text()

    def terminate(self):
        """SIGTERM, as systemd sends it. Returns the exit status."""
        self.process.terminate()
        return self.process.wait(PATIENCE_S)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
