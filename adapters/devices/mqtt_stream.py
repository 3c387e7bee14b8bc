"""An asyncio connection that paho can use as its socket.

Left to itself, paho blocks while it connects, makes three system calls for each message, and
buffers a payload of up to 256 MB. Here asyncio connects, a tick's messages share one read and one
write, and the excess of an oversized message is dropped as it arrives. Incoming messages skip
paho, whose objects for each cost more than all the rest of reading it.
"""

import asyncio
import io
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import paho.mqtt.client as paho

# Above the longest payload that any reader takes, so that a cut one is still refused as too long.
MAX_PACKET_BYTES = 128 * 1024
MAX_UNSENT_BYTES = 8 * 1024 * 1024
_PUBLISH, _RETAINED = 0x30, 0x01  # at QoS 0, which is all that we subscribe at


class Framer:
    """Splits a byte stream into MQTT headers and bodies, cutting each to MAX_PACKET_BYTES."""

    def __init__(self) -> None:
        self._rest = b""
        self._to_skip = 0

    def feed(self, data: bytes) -> list[tuple[bytes, bytes]]:
        data, start, packets = self._rest + data, self._to_skip, []
        while header := _header(data, start):
            body, length = header
            end = body + min(length, MAX_PACKET_BYTES)
            if end > len(data):
                break
            packets.append((data[start:body], data[body:end]))
            start = body + length
        self._rest, self._to_skip = data[start:], max(0, start - len(data))
        return packets


def _header(data: bytes, start: int) -> tuple[int, int] | None:
    """Where a packet's body starts and how long it is, once its header has all come."""
    length = 0
    for place, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            return start + place + 2, length
    if len(data) >= start + 5:
        raise ConnectionError("the peer does not speak MQTT")
    return None


class Stream(asyncio.Protocol):
    """Calls `on_message(topic, payload, retained)`, or `on_packet` when `recv` has another kind."""

    def __init__(
        self, on_message: Callable[[bytes, bytes, bool], object], on_packet: Callable[[], object]
    ) -> None:
        self.ended = asyncio.Event()
        self.error: Exception | None = None
        self.recv = io.BytesIO().read
        self._on_message = on_message
        self._on_packet = on_packet
        self._framer = Framer()
        self._unsent = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)  # asyncio sets TCP_NODELAY
        self._socket = transport.get_extra_info("socket")

    def data_received(self, data: bytes) -> None:
        # Mosquitto by default holds a small message until the one before is acknowledged,
        # and Linux would delay that acknowledgement by 40 ms.
        if hasattr(socket, "TCP_QUICKACK"):
            with suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        try:
            for header, body in self._framer.feed(data):
                if header[0] & ~_RETAINED == _PUBLISH:
                    end = 2 + (body[0] << 8 | body[1])
                    self._on_message(body[2:end], body[end:], header[0] != _PUBLISH)
                else:
                    self.recv = io.BytesIO(header + body).read
                    self._on_packet()
        except Exception as error:
            self.abort(error)

    def connection_lost(self, exc: Exception | None) -> None:
        self.error = self.error or exc
        self.ended.set()

    def send(self, data: bytes) -> int:
        self._unsent += data
        return len(data)

    def flush(self) -> None:
        if self._unsent and not self._transport.is_closing():
            self._transport.write(bytes(self._unsent))
            if self._transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                self.abort(ConnectionError("the broker has stopped reading"))
        self._unsent.clear()

    def abort(self, error: Exception | None = None) -> None:
        """Drop the connection and whatever is unsent: a late command is worse than none."""
        self.error = self.error or error
        with suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self._transport.abort()

    def setblocking(self, flag: bool) -> None:
        """Part of paho's idea of a socket. This one never blocks."""

    def close(self) -> None:
        """Part of paho's idea of a socket. The link ends the connection, after its last flush."""


class StreamClient(paho.Client):
    stream: Stream

    def _create_socket(self) -> Any:
        # paho has no public way to take a socket, so its version is pinned to those tried.
        return self.stream
