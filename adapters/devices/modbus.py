"""Modbus devices on one TCP connection or one serial line."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import cast

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.exceptions import ModbusIOException
from pymodbus.pdu import ModbusPDU

from adapters.devices.bindings import Binding, Scalar
from adapters.devices.payloads import UnreadableError
from adapters.devices.points import Input, Output
from adapters.devices.settings import ModbusSettings
from adapters.devices.values import to_type

Request = Callable[[ModbusBaseClient], Awaitable[ModbusPDU]]

_ILLEGAL_FUNCTION = 1
_NOT_BEHIND_GATEWAY = (10, 11)
_REFUSALS = {
    _ILLEGAL_FUNCTION: "the device has no such table",
    2: "the device has no such address; addresses count from 0",
    3: "the device refuses the value",
    4: "the device reports a failure",
    6: "the device is busy",
}

# It would log each failed retry with a dump of frames. The poller tells of an outage instead.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL + 1)


class Bus:
    """Carries one request at a time, and opens itself again when it has been lost."""

    def __init__(self, settings: ModbusSettings) -> None:
        self.settings = settings
        self.name = settings.serial or f"{settings.host}:{settings.port}"
        self.users: set[int] = set()
        self._client: ModbusBaseClient | None = None
        self._turn = asyncio.Lock()

    async def ask(self, request: Request) -> ModbusPDU:
        async with self._turn:
            if self._client is None or not self._client.connected:
                self._client = await self._open()
            if self.settings.serial:
                # RTU marks the end of a frame by a silence of 3.5 characters.
                await asyncio.sleep(max(0.002, 3.5 * 11 / self.settings.baud))
            try:
                answer = await request(self._client)
            except ModbusIOException:
                self.close()  # The connection may be half dead, or a late answer on its way.
                raise TimeoutError from None
        if answer.isError() and answer.exception_code in _NOT_BEHIND_GATEWAY:
            raise ConnectionError("the gateway gets no answer from it")
        return answer

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    async def _open(self) -> ModbusBaseClient:
        settings = self.settings
        client: ModbusBaseClient
        if settings.host is not None:
            why = "cannot connect; check host and port"
            client = AsyncModbusTcpClient(
                settings.host,
                port=settings.port,
                timeout=settings.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        else:
            why = "cannot open the port; it is missing, in use, or needs the group dialout"
            client = AsyncModbusSerialClient(
                self.name,
                baudrate=settings.baud,
                parity=settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                timeout=settings.timeout_s,
                retries=0,  # RTU does not number its answers, so two could pass for one each.
                reconnect_delay=0,
            )
        if not await client.connect():
            raise ConnectionError(why)
        return client


class ModbusDevice:
    """`probe` is read to learn whether the device is there; even a refusal shows that it is."""

    def __init__(self, bus: Bus, device_id: int, probe: Binding, *, alone: bool) -> None:
        self.name = f"Modbus device {device_id} on {bus.name}"
        self.timeout_s = bus.settings.timeout_s
        # Each try at a dead device keeps its neighbours off the bus for a timeout.
        self.retry_s = 0.5 if alone else 10 * self.timeout_s
        self._bus = bus
        self._id = device_id
        self._probe = probe

    async def connect(self) -> None:
        self._bus.users.add(self._id)
        await self._read(self._probe)

    async def close(self) -> None:
        self._bus.users.discard(self._id)
        if not self._bus.users:
            self._bus.close()

    async def read(self, points: Sequence[Input]) -> list[object]:
        return [await self._read(point.binding) for point in points]

    async def write(self, values: Mapping[Output, Scalar]) -> dict[Output, str]:
        refused = {}
        for point, raw in values.items():
            try:
                answer = await self._write(point.binding, raw)
            except ValueError as error:
                refused[point] = str(error)
            else:
                if answer.isError():
                    refused[point] = _refusal(answer)
        return refused

    async def _read(self, binding: Binding) -> object:
        kind = ModbusBaseClient.DATATYPE[binding.type.upper()]
        is_bit = binding.table in ("coil", "discrete")
        count = 1 if is_bit else kind.value[1]

        def request(client: ModbusBaseClient) -> Awaitable[ModbusPDU]:
            read = {
                "holding": client.read_holding_registers,
                "input": client.read_input_registers,
                "coil": client.read_coils,
                "discrete": client.read_discrete_inputs,
            }[binding.table]
            return read(int(binding.address), count=count, device_id=self._id)

        answer = await self._bus.ask(request)
        if answer.isError():
            return UnreadableError(_refusal(answer))
        if is_bit and answer.bits:
            return answer.bits[0]
        if is_bit or len(answer.registers) != count:
            return UnreadableError("the answer has the wrong length")
        order = binding.word_order or self._bus.settings.word_order
        return ModbusBaseClient.convert_from_registers(answer.registers, kind, order)

    async def _write(self, binding: Binding, raw: Scalar) -> ModbusPDU:
        at, ask = int(binding.address), self._bus.ask
        if binding.table == "coil":
            state = bool(to_type(raw, "bool"))
            return await ask(lambda client: client.write_coil(at, state, device_id=self._id))
        words = ModbusBaseClient.convert_to_registers(
            cast(float, to_type(raw, binding.type)),
            ModbusBaseClient.DATATYPE[binding.type.upper()],
            binding.word_order or self._bus.settings.word_order,
        )
        if len(words) == 1:
            answer = await ask(lambda client: client.write_register(at, *words, device_id=self._id))
            # Some devices know only the function that writes several.
            if not (answer.isError() and answer.exception_code == _ILLEGAL_FUNCTION):
                return answer
        return await ask(lambda client: client.write_registers(at, words, device_id=self._id))


def _refusal(answer: ModbusPDU) -> str:
    return _REFUSALS.get(answer.exception_code, f"Modbus exception {answer.exception_code}")
