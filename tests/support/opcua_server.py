"""node-opcua as a stand-in PLC on loopback, steered over its standard input."""

import json
import shutil
import subprocess
from pathlib import Path

from tests.support import free_port

_HOME = Path(__file__).with_name("opcua")
INSTALLED = bool(shutil.which("node")) and (_HOME / "node_modules" / "node-opcua").is_dir()


class OpcUaServer:
    """`nodes` maps NAME to a type (Float, Double, Int16, Boolean ...) for the node `ns=2;s=NAME`.

    All are writable, and start at zero and Good. `users` maps names to passwords and shuts out the
    anonymous. A `secure` server offers only Basic256Sha256 with encryption, and trusts any client.
    """

    def __init__(self, folder, nodes, *, users=None, secure=False):
        self.folder = folder
        self.port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.certificate = None  # the server's own, in PEM, once it has started
        self.process = None
        self._options = {"nodes": nodes, "users": users, "secure": secure}

    def start(self):
        options = self._options | {"folder": str(self.folder), "port": self.port}
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(
                ["node", _HOME / "server.js", json.dumps(options)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.certificate = Path(self._answer()["certificate"])
        return self

    def _answer(self):
        for line in self.process.stdout:
            if line.startswith("answer "):
                return json.loads(line.removeprefix("answer "))
        raise RuntimeError((self.folder / "server.log").read_text())

    def set(self, values, status="Good"):
        """Sets nodes in one step, with a status such as BadSensorFailure. Returns all values."""
        print(json.dumps({"set": values, "status": status}), file=self.process.stdin, flush=True)
        return self._answer()

    def values(self):
        return self.set({})

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def restart(self):
        self.stop()
        return self.start()
