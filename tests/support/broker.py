"""A real Mosquitto on loopback, and a plain client to watch it with."""

import getpass
import shutil
import socket
import subprocess
import threading
from typing import NamedTuple

from paho.mqtt import client as paho

from tests.support import PATIENCE_S, free_port, port_is_open, wait_until

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


class Broker:
    """`users` maps names to passwords and shuts out the anonymous. With `tls`, trust `ca_file`."""

    def __init__(self, folder, *, users=None, tls=False, config=""):
        self.folder = folder
        self.port = free_port()
        self.ca_file = folder / "broker.crt" if tls else None
        self.process = None
        lines = [
            f"user {getpass.getuser()}",  # as root it would turn into a user who cannot read here
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if users else 'true'}",
        ]
        if users:
            lines.append(f"password_file {self._write_passwords(users)}")
        if tls:
            lines += [f"certfile {self.ca_file}", f"keyfile {self._write_certificate()}"]
        (folder / "mosquitto.conf").write_text("\n".join([*lines, config, ""]))

    def _write_passwords(self, users):
        path = self.folder / "passwords"
        path.write_text("".join(f"{name}:{password}\n" for name, password in users.items()))
        subprocess.run(["mosquitto_passwd", "-U", path], check=True, capture_output=True)
        return path

    def _write_certificate(self):
        key = self.folder / "broker.key"
        request = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
            " -subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1"
        )
        files = ["-keyout", key, "-out", self.ca_file]
        subprocess.run([*request.split(), *files], check=True, capture_output=True)
        return key

    def start(self):
        with (self.folder / "mosquitto.log").open("a") as log:
            command = [MOSQUITTO, "-c", self.folder / "mosquitto.conf"]
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(lambda: self.process.poll() is not None or port_is_open(self.port), "mosquitto")
        assert self.process.poll() is None, (self.folder / "mosquitto.log").read_text()
        return self

    def stop(self):
        """Dies without a goodbye, and forgets its retained messages."""
        if self.process:
            self.process.kill()
            self.process.wait()

    def restart(self):
        self.stop()
        return self.start()


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Client:
    """Collects what is published under `topics` in `messages`. It outlives a broker's restart."""

    def __init__(self, broker, *topics, login=None):
        self.messages = []
        self.arrived = threading.Condition()
        self.subscribed = threading.Event()
        self._topics = [(topic, 0) for topic in topics or ["#"]]
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self._paho.on_connect = self._on_connect
        self._paho.on_subscribe = lambda *_: self.subscribed.set()
        self._paho.on_disconnect = lambda *_: self.subscribed.clear()
        self._paho.on_message = self._on_message
        self._paho.reconnect_delay_set(0.05, 0.2)
        if login:
            self._paho.username_pw_set(*login)
        if broker.ca_file:
            self._paho.tls_set(str(broker.ca_file))
        self._paho.connect("127.0.0.1", broker.port)
        self._paho.loop_start()
        assert self.subscribed.wait(PATIENCE_S), "the broker took no subscription"

    def _on_connect(self, client, *_):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(self._topics)

    def _on_message(self, _client, _data, message):
        with self.arrived:
            self.messages.append(Message(message.topic, message.payload, bool(message.retain)))
            self.arrived.notify_all()

    def publish(self, topic, payload, retain=False):
        return self._paho.publish(topic, payload, retain=retain)

    def payloads(self, topic):
        return [message.payload for message in self.messages if message.topic == topic]

    def latest(self, topic):
        return next((m.payload for m in reversed(self.messages) if m.topic == topic), None)

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
