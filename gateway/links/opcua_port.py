"""The mailbox over OPC UA: each write is bare and of the node's own type, as Siemens and Kepware demand."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from asyncua import Client, ua

_Type = ua.VariantType
_FLOATS = (_Type.Float, _Type.Double)
_WIDE_INTEGERS = (_Type.Int16, _Type.UInt16, _Type.Int32, _Type.UInt32, _Type.Int64, _Type.UInt64)
_BYTES = (_Type.Byte, _Type.SByte)


@dataclass(frozen=True)
class CommandNode:
    node: ua.NodeId
    factor: float  # from the node's unit to % or rpm


class OpcUaPort:
    def __init__(self, client: Client, commands: Mapping[str, CommandNode]) -> None:
        self._client = client
        self._commands = commands
        self._types: dict[str, ua.VariantType] = {}
        self.unusable: dict[str, str] = {}

    async def read(self) -> dict[str, float]:
        nodes = [command.node for command in self._commands.values()]
        results = await self._client.uaclient.read_attributes(nodes, ua.AttributeIds.Value)
        self._types, self.unusable, values = {}, {}, {}
        for (name, command), result in zip(self._commands.items(), results, strict=True):
            variant = result.Value
            if result.StatusCode is not None and not result.StatusCode.is_good():
                self.unusable[name] = result.StatusCode.name
            elif variant is None or variant.is_array or not self._can_hold(name, variant.VariantType):
                self.unusable[name] = f"a node of type {variant.VariantType.name if variant else 'Null'} cannot hold it"
            else:
                self._types[name] = variant.VariantType
                values[name] = float(variant.Value) * command.factor
        return values

    async def write(self, values: Mapping[str, float]) -> dict[str, str]:
        nodes = [self._commands[name].node for name in values]
        data = [ua.DataValue(ua.Variant(self._raw(name, value), self._types[name])) for name, value in values.items()]
        try:
            results = await self._client.uaclient.write_attributes(nodes, data)
        except (ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadServiceUnsupported) as error:
            return dict.fromkeys(values, type(error).__name__)
        return {name: result.name for name, result in zip(values, results, strict=True) if not result.is_good()}

    def as_stored(self, name: str, value: float) -> float:
        return self._raw(name, value) * self._commands[name].factor if name in self._types else value

    def _can_hold(self, name: str, kind: ua.VariantType) -> bool:
        if name == "feed_hold":
            return kind in (_Type.Boolean, *_BYTES, *_WIDE_INTEGERS, *_FLOATS)
        factor = self._commands[name].factor
        if kind in _BYTES:
            return name in ("feed_factor", "speed_factor") and factor == 1
        return kind in _FLOATS or (kind in _WIDE_INTEGERS and factor <= 1)

    def _raw(self, name: str, value: float) -> float:
        kind, scaled = self._types[name], value / self._commands[name].factor
        if kind == _Type.Boolean:
            return bool(value)
        return scaled if kind in _FLOATS else math.floor(scaled + 1e-6)  # down is the safe way
