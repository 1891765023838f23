"""Which operation is running, and which limits follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gateway.cutting.machine import Machine
from gateway.guard.load import Load
from gateway.guard.settings import SYNCHRONISED_KINDS, Operation

_LIMIT_KEYS = ("max_power_kw", "max_torque_nm", "max_speed_rpm", "max_machine_power_kw")


def match(
    operations: Sequence[Operation], tool: str | None, program: str | None, block: float | None
) -> Operation | None:
    """The most specific operation that fits, with the lowest of the limits of all that fit.

    Operations that name no tool stand in only where none that names this tool fits.
    """
    fitting = [operation for operation in operations if _fits(operation, tool, program, block)]
    fitting = [operation for operation in fitting if operation.tool is not None] or fitting
    if len(fitting) <= 1:
        return fitting[0] if fitting else None
    # Whatever may be a thread counts as one.
    chosen = max(fitting, key=lambda op: (op.kind in SYNCHRONISED_KINDS, op.names_blocks, op.program is not None))
    lowest = {key: min(filter(None, (getattr(op, key) for op in fitting)), default=None) for key in _LIMIT_KEYS}
    return chosen.model_copy(update=lowest)


def _fits(operation: Operation, tool: str | None, program: str | None, block: float | None) -> bool:
    for wanted, actual in ((operation.tool, tool), (operation.program, program)):
        if wanted is not None and wanted.casefold() != (actual or "").casefold():
            return False
    if not operation.names_blocks:
        return True
    last_block = math.inf if operation.last_block is None else operation.last_block
    return block is not None and (operation.first_block or 0) <= block <= last_block


@dataclass(frozen=True, slots=True)
class Strain:
    """The load that is nearest to its limit, or furthest over it."""

    share: float
    quantity: str
    limit: float
    unit: str


@dataclass(frozen=True, slots=True)
class Limits:
    """At one speed: the lower of the operation's limits and the machine's."""

    max_power_kw: float
    max_torque_nm: float
    max_speed_rpm: float
    max_machine_power_kw: float | None

    @classmethod
    def at(cls, rpm: float, machine: Machine, operation: Operation | None) -> "Limits":
        if operation is None:
            return cls(machine.rated_power_kw, machine.curve_torque_nm(rpm), machine.max_speed_rpm, None)
        return cls(
            min(machine.rated_power_kw, operation.max_power_kw or math.inf),
            min(machine.curve_torque_nm(rpm), operation.max_torque_nm or math.inf),
            min(machine.max_speed_rpm, operation.max_speed_rpm or math.inf),
            operation.max_machine_power_kw,
        )

    def strain(self, load: Load) -> Strain:
        strains = [
            (load.power_kw / self.max_power_kw, "power", self.max_power_kw, "kW"),
            (load.torque_nm / self.max_torque_nm, "torque", self.max_torque_nm, "Nm"),
        ]
        if load.machine_power_kw is not None and (limit_kw := self.max_machine_power_kw):
            strains.append((load.machine_power_kw / limit_kw, "machine power", limit_kw, "kW"))
        return Strain(*max(strains))
