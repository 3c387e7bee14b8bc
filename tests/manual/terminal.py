"""A reader's shell, on a farm with a broker and probes, where the manual's lines can be typed."""

import itertools
import os
import subprocess
import threading

from tests.manual.pages import BASH, PATH
from tests.support import PATIENCE_S, wait_until

NO_DAEMON_YET = (1, 7)  # from `ctl` and from curl
REPORTS = {
    "barn1/dry": "{dry}",
    "barn1/wet": "{wet}",
    "barn1/exhaust": "{wet}",
    "tele/barn1/SENSOR": '{{"DS18B20-2": {{"Temperature": {wet}}}}}',
}


def report_readings(client, cleanup):
    """The probes that the manual's site files name."""
    stop = threading.Event()

    def report():
        for wobble in itertools.cycle((0.0, 0.1)):
            for topic, payload in REPORTS.items():
                client.publish(topic, payload.format(dry=31 + wobble, wet=29 + wobble))
            if stop.wait(0.3):
                return

    (thread := threading.Thread(target=report)).start()
    cleanup.callback(thread.join)
    cleanup.callback(stop.set)


class Terminal:
    """`stand_ins` maps the manual's ports and addresses to the test's own."""

    def __init__(self, folder, cleanup, env, stand_ins):
        self.folder, self.jobs = folder, []
        self._cleanup, self._stand_ins, self._exports = cleanup, stand_ins, ""
        self._options = {"cwd": folder, "env": os.environ | env | {"PATH": PATH}, "text": True}

    def type(self, line):
        """Gives what it printed. A line for a daemon that is still starting is typed again."""
        for theirs, ours in self._stand_ins.items():
            line = line.replace(theirs, ours)
        if line.startswith("export "):
            self._exports += f"{line}\n"
            return ""
        if line.endswith("&"):
            command = [*BASH, f"{self._exports}exec {line[:-1]}"]
            job = subprocess.Popen(command, stdin=subprocess.DEVNULL, **self._options)
            self._cleanup.enter_context(job)
            self._cleanup.callback(job.kill)
            self.jobs.append(job)
            return ""

        def attempt():
            command, most_s = [*BASH, self._exports + line], 4 * PATIENCE_S
            done = subprocess.run(command, capture_output=True, timeout=most_s, **self._options)
            return None if self.jobs and done.returncode in NO_DAEMON_YET else done

        done = wait_until(attempt, f"an answer to {line}")
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout
