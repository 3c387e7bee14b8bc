"""Checkpoints under a checksum: the last two in the database, and a spare in a file of its own."""

import os
import sqlite3
import struct
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from adapters.store.database import FORMAT

_HEADER = struct.Struct(">HQI")  # format, serial, length
_CHECKSUM_BYTES = 4
_SPARE_BLOCK_BYTES = 32768


class Checkpoint(NamedTuple):
    """`serial` goes up by one with each that a unit writes. Clocks cannot be trusted for order."""

    unit: str
    serial: int
    payload: bytes

    def sealed(self) -> bytes:
        body = _HEADER.pack(FORMAT, self.serial, len(self.payload)) + self.payload
        return _checksum(self.unit, body) + body


def _checksum(unit: str, body: bytes) -> bytes:
    return zlib.crc32(body, zlib.crc32(unit.encode())).to_bytes(_CHECKSUM_BYTES)


def _unseal(unit: object, sealed: object) -> Checkpoint | None:
    if not (isinstance(unit, str) and isinstance(sealed, bytes)):
        return None
    checksum, body = sealed[:_CHECKSUM_BYTES], sealed[_CHECKSUM_BYTES:]
    if len(body) < _HEADER.size:
        return None
    version, serial, length = _HEADER.unpack_from(body)
    body = body[: _HEADER.size + length]
    sound = version == FORMAT and checksum == _checksum(unit, body)
    return Checkpoint(unit, serial, body[_HEADER.size :]) if sound else None


def write(db: sqlite3.Connection, checkpoints: Iterable[Checkpoint]) -> None:
    db.executemany(
        "INSERT INTO checkpoints VALUES (?, ?, ?)"
        " ON CONFLICT (unit, slot) DO UPDATE SET sealed = excluded.sealed",
        ((each.unit, each.serial % 2, each.sealed()) for each in checkpoints),
    )


def read(db: sqlite3.Connection) -> Iterator[Checkpoint | None]:
    """None stands for one that fails its checksum."""
    for unit, sealed in db.execute("SELECT unit, sealed FROM checkpoints"):
        yield _unseal(unit, sealed)


def write_spare(folder: Path, checkpoint: Checkpoint, durable: bool) -> None:
    """Overwrites in place, with room reserved to grow, so that it works on a full disk too."""
    folder.mkdir(exist_ok=True)
    sealed = checkpoint.sealed()
    path = folder / f"{quote(checkpoint.unit, safe='')}.checkpoint"
    file = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
    try:
        if os.fstat(file).st_size < len(sealed):
            os.write(file, sealed + bytes(_SPARE_BLOCK_BYTES))
        else:
            os.write(file, sealed)
        if durable:
            os.fsync(file)
    finally:
        os.close(file)


def read_spares(folder: Path) -> Iterator[Checkpoint | None]:
    for path in folder.glob("*.checkpoint"):
        with suppress(OSError):
            yield _unseal(unquote(path.stem), path.read_bytes())


def newest_first(found: Iterable[Checkpoint | None]) -> dict[str, list[Checkpoint]]:
    by_unit = defaultdict(list)
    for checkpoint in sorted(set(filter(None, found)), reverse=True):
        by_unit[checkpoint.unit].append(checkpoint)
    return dict(by_unit)
