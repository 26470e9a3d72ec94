"""The central-server editor's grids: the CPU, the devices and the terminals."""

from dataclasses import replace

from qn.dashboard.editors.sheets.sheet import (
    Field,
    Sheet,
    Shown,
    shown,
    typed_probability,
    with_unit,
)
from qn.dashboard.editors.sheets.stations import name_field, servers_field, service_field
from qn.editing import Draft, Typo
from qn.editing.central_server import (
    CentralServer,
    add_device,
    remove_device,
    roles_in,
    with_branch,
)
from qn.errors import ModelError


def roles(draft: Draft) -> CentralServer[int]:
    if (found := roles_in(draft)) is None:
        raise ModelError(
            "This network is not a central server: one closed class whose jobs go from one CPU to "
            "a device and back, and never find it full or give up. It stays in the custom editor. "
            "Samples has a central server."
        )
    return found


def cpu_sheet(draft: Draft, as_rates: bool) -> Sheet:
    def finishing(draft: Draft, cpu: int) -> Shown:
        return shown(draft.classes[0].row(cpu).get(roles(draft).finish, 0.0))

    help = "The chance that a job ends after a turn at the CPU: what the devices leave."
    fields = [
        name_field(draft, "Processor"),
        replace(service_field(draft, 0, as_rates), label="CPU rate" if as_rates else "CPU time"),
        Field("finish", "Finishes", "Probability of finishing", finishing, help=help),
        replace(servers_field(), heading="CPUs", label="CPUs"),
    ]
    return Sheet(fields, lambda draft: [roles(draft).cpu])


def device_sheet(draft: Draft, as_rates: bool) -> Sheet:
    parts = roles(draft)

    def read(draft: Draft, device: int) -> Shown:
        row = draft.classes[0].row(parts.cpu)
        cell, finish = shown(row.get(device, 0.0)), row.get(parts.finish)
        return (
            replace(cell, fault=cell.fault or finish.message) if isinstance(finish, Typo) else cell
        )

    def write(draft: Draft, device: int, text: str) -> Draft:
        chance = typed_probability(text, f"The probability of '{draft.names[device]}'")
        return with_branch(draft, parts, device, chance)

    help = "The chance that a job goes to this device after a turn at the CPU."
    return Sheet(
        [
            name_field(draft, "Device"),
            service_field(draft, 0, as_rates),
            Field("branch", "Probability", "Probability of {}", read, write, help),
            servers_field(),
        ],
        lambda draft: roles(draft).devices,
        add=lambda draft: add_device(draft, roles(draft)),
        remove=lambda draft, device: remove_device(draft, roles(draft), device),
        noun="device",
    )


def terminal_sheet(draft: Draft) -> Sheet:
    think_time = replace(
        service_field(draft, 0, as_rates=False),
        heading=with_unit("Think time", draft.time_unit),
        label="Think time",
        help="The mean time from one job's end until its user sends the next.",
    )
    terminals = roles(draft).terminals
    rows = [] if terminals is None else [terminals]
    return Sheet([name_field(draft, "Where users think"), think_time], lambda _: rows)
