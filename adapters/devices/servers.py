"""Gives each server that a site uses its poller. A protocol's library loads only if it is used."""

from collections.abc import Sequence

from adapters.devices.bindings import Binding
from adapters.devices.points import Input, Output, Sink
from adapters.devices.poller import Poller
from adapters.devices.settings import ClockBinding, ModbusSettings, OpcUaSettings


def opcua_poller(
    settings: OpcUaSettings, inputs: Sequence[Input], outputs: Sequence[Output], sink: Sink
) -> Poller:
    from adapters.devices.opcua import OpcUaServer

    reads = [point for point in inputs if point.binding.opcua is not None]
    writes = [point for point in outputs if point.binding.opcua is not None]
    return Poller(OpcUaServer(settings), reads, writes, sink)


def modbus_pollers(
    settings: ModbusSettings, inputs: Sequence[Input], outputs: Sequence[Output], sink: Sink
) -> list[Poller]:
    """One for each device id, so that a dead device does not take its neighbours down."""
    from adapters.devices.modbus import Bus, ModbusDevice

    def device_of(binding: Binding) -> int | None:
        if binding.modbus is None:
            return None
        return settings.device_id if binding.device_id is None else binding.device_id

    bus, pollers = Bus(settings), []
    bindings = [point.binding for point in (*inputs, *outputs)]
    device_ids = sorted({d for b in bindings if (d := device_of(b)) is not None})
    for device_id in device_ids:
        reads = [point for point in inputs if device_of(point.binding) == device_id]
        writes = [point for point in outputs if device_of(point.binding) == device_id]
        probe = (*reads, *writes)[0].binding
        device = ModbusDevice(bus, device_id, probe, alone=len(device_ids) == 1)
        pollers.append(Poller(device, reads, writes, sink))
    return pollers


def make_pollers(
    opcua: OpcUaSettings | None,
    modbus: ModbusSettings | None,
    inputs: Sequence[Input],
    outputs: Sequence[Output],
    sink: Sink,
    clock: ClockBinding | None = None,
) -> list[Poller]:
    """The OPC UA server's comes first."""
    used = {point.binding.transport for point in (*inputs, *outputs)}
    if clock is not None:
        used.add(clock.transport)
    pollers = []
    if opcua is not None and "opcua" in used:
        pollers.append(opcua_poller(opcua, inputs, outputs, sink))
    if modbus is not None and "modbus" in used:
        pollers += modbus_pollers(modbus, inputs, outputs, sink)
    return pollers
