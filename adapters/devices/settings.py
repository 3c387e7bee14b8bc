"""The `[mqtt]`, `[opcua]` and `[modbus]` tables, and the checks that span a whole site."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator, model_validator

from adapters.devices.bindings import (
    ClockBinding,
    DeviceId,
    InputBinding,
    Inputs,
    OutputBinding,
    Outputs,
    Topic,
    WordOrder,
)
from adapters.section import Section, SitePath

__all__ = [
    "ClockBinding",
    "InputBinding",
    "Inputs",
    "ModbusSettings",
    "MqttSettings",
    "OpcUaSettings",
    "OutputBinding",
    "Outputs",
    "check_wiring",
]


def _exists(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file {path}; paths are relative to the site file")
    return path


def _bare_host(host: str) -> str:
    if not host or host.count(":") == 1 or set(host) & set("/@ "):
        raise ValueError('give only a name or an address, such as "192.168.1.20"; port is a key')
    return host


ExistingFile = Annotated[SitePath, AfterValidator(_exists)]
Host = Annotated[str, AfterValidator(_bare_host)]
Port = Annotated[int, Field(ge=1, le=65535)]


class _Login(Section):
    username: str | None = None
    password: SecretStr | None = None
    cert_file: ExistingFile | None = None
    key_file: ExistingFile | None = None
    key_password: SecretStr | None = None

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        if self.password is not None and self.username is None:
            raise ValueError("a password needs a username")
        if (self.cert_file is None) != (self.key_file is None):
            raise ValueError("give both cert_file and key_file")
        return self


class MqttSettings(_Login):
    host: Host = "127.0.0.1"
    port: Port | None = None
    prefix: Topic = "curetwin"
    tls: bool = False
    ca_file: ExistingFile | None = None
    keepalive_s: int = Field(default=15, ge=1, le=600)

    @property
    def encrypted(self) -> bool:
        return self.tls or self.ca_file is not None or self.cert_file is not None

    @property
    def tcp_port(self) -> int:
        return self.port or (8883 if self.encrypted else 1883)


class OpcUaSettings(_Login):
    """With `cert_file`, the channel is Basic256Sha256, signed and encrypted."""

    url: str
    server_cert_file: ExistingFile | None = None
    timeout_s: float = Field(default=2.0, gt=0, le=30)

    @field_validator("url")
    @classmethod
    def _opc_tcp(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme != "opc.tcp" or not parts.hostname or not parts.port:
            raise ValueError('write it as "opc.tcp://HOST:PORT"; the usual port is 4840')
        if parts.username is not None:
            raise ValueError("put the login in username and password, not in the url")
        return url

    @model_validator(mode="after")
    def _pinning_needs_encryption(self) -> Self:
        if self.server_cert_file is not None and self.cert_file is None:
            raise ValueError("server_cert_file needs an encrypted channel; add cert_file, key_file")
        return self


class ModbusSettings(Section):
    """TCP with `host`, or RTU with `serial`."""

    host: Host | None = None
    port: Port = 502
    serial: str | None = Field(default=None, min_length=1)
    baud: int = Field(default=9600, ge=300, le=1_000_000)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    device_id: DeviceId = 1
    word_order: WordOrder = "big"
    timeout_s: float = Field(default=1.0, gt=0, le=30)

    @model_validator(mode="after")
    def _tcp_or_rtu(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise ValueError('give either host, for TCP, or serial = "/dev/ttyUSB0", for RTU')
        return self


def check_wiring(
    transports: Collection[str],
    clock: ClockBinding | None,
    inputs: Mapping[str, Mapping[str, InputBinding]],
    outputs: Mapping[str, Mapping[str, OutputBinding]],
    device_id: int = 1,
) -> None:
    """Raise ValueError if a binding's transport has no table, or two outputs drive one thing."""
    driven = {f"units.{u}.outputs.{n}": b for u, table in outputs.items() for n, b in table.items()}
    read = {f"units.{u}.inputs.{n}": b for u, table in inputs.items() for n, b in table.items()}
    for key, binding in (("site.clock", clock), *read.items(), *driven.items()):
        if binding is not None and binding.transport not in transports:
            raise ValueError(f"{key} uses {binding.transport}; add a [{binding.transport}] table")
    owners: dict[object, str] = {}
    for key, out in driven.items():
        for place in _places(out, device_id):
            if owners.setdefault(place, key) != key:
                raise ValueError(f"{owners[place]} and {key} both write {place[0]}; change one")


def _places(out: OutputBinding, device_id: int) -> list[tuple[object, ...]]:
    if out.mqtt is not None:
        # One topic may drive several things, if the payloads tell them apart.
        return [(out.mqtt, out.template, out.on)]
    if out.modbus is None:
        return [(out.opcua,)]
    device_id = device_id if out.device_id is None else out.device_id
    width = 1 if out.table == "coil" else int(out.type[-2:]) // 16
    return [(out.modbus + word, out.table, device_id) for word in range(width)]
