"""Commands on their way to the scan."""

import asyncio
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from treadle.blocks import Refused
from treadle.config import Line, Machine
from treadle.journal import Journal
from treadle.mqtt.contract.payloads import Request
from treadle.mqtt.inbox import lateness
from treadle.scan import Command, LineScan
from treadle.service.prepare import needs_preparing, prepare, preview
from treadle.service.uploads import Arrival, UploadArgs, Uploads
from treadle.signals import Json, msg

_MOST_IN_A_SCAN = 32
_STOPPING = msg("the controller is shutting down")


class CommandDesk:
    """Every request ends in one `command` event: the scan's, or a refusal made here."""

    def __init__(self, line: Line, scan: LineScan, journal: Journal) -> None:
        self._line = line
        self._scan = scan
        self._journal = journal
        self.waiting: dict[str, list[Command]] = {}
        self._preparing: dict[str, tuple[Request, asyncio.Task[None]]] = {}
        self._uploads = Uploads()
        self._closed = False

    def submit(self, machine: str, request: Request) -> None:
        if refusal := self._obstacle(machine, request.command):
            self.refuse(machine, request, refusal)
        elif self._scan.machines[machine].refusal_of(request.command):
            self._queue(machine, request)  # for the scan to refuse, with no work done for it
        elif _is_about_a_file(self._line.machines[machine], request):
            try:
                self._take_file(machine, request)
            except Refused as error:
                self.refuse(machine, request, str(error))
        elif needs_preparing(self._line.machines[machine].type, request.command):
            self._preparing[machine] = request, asyncio.create_task(self._prepare(machine, request))
        else:
            if request.command == "stop":
                self._abandon(machine, msg("a stop came while it was being prepared"))
            self._queue(machine, request)

    def tell(self, machine: str, command: Command) -> None:
        """For the next scan, past every check that a request must pass."""
        self.waiting.setdefault(machine, []).append(command)

    def refuse(self, machine: str, request: Request, reason: str) -> None:
        self._journal.record(machine, [_command(request).outcome(reason)], {})

    def take(self, machines: Iterable[str]) -> dict[str, list[Command]]:
        """What has come for these machines since their last scan."""
        return {name: self.waiting.pop(name) for name in machines if name in self.waiting}

    def close(self) -> None:
        self._closed = True
        for machine in list(self._preparing):
            self._abandon(machine, _STOPPING)
        for machine, commands in self.take(self._line.machines).items():
            self._journal.record(machine, [command.outcome(_STOPPING) for command in commands], {})

    def _obstacle(self, machine: str, command: str) -> str:
        if self._closed:
            return _STOPPING
        if command == "stop":
            return ""
        if machine in self._preparing and command != "acknowledge":  # a start must not overtake its job
            return msg(
                "'{command}' is being prepared; send this after its reply",
                command=self._preparing[machine][0].command,
            )
        if len(self.waiting.get(machine, ())) >= _MOST_IN_A_SCAN:
            return msg("too many commands at once; send it again")
        return ""

    def _queue(self, machine: str, request: Request, prepared: Json | None = None) -> None:
        self.tell(machine, _command(request, prepared))

    def _take_file(self, machine: str, request: Request) -> None:
        """A piece of it, its end, or the command that confirms its preview."""
        if request.command != "upload":
            self._queue(
                machine, request, self._uploads.previewed(machine, request.args["upload"], request.command)
            )
            return
        order = UploadArgs.of(request.args, self._line.machines[machine])
        if order.piece is None:
            arrival = self._uploads.find(machine, order.id, order.command)
            self._preparing[machine] = (
                request,
                asyncio.create_task(self._preview(machine, request, order, arrival)),
            )
        else:
            self._uploads.add(machine, order)
            self._journal.record(machine, [_command(request).outcome("")], {})

    async def _preview(self, machine: str, request: Request, order: UploadArgs, arrival: Arrival) -> None:
        line, args = self._line, order.args | {"file": order.name}
        try:
            with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                await asyncio.to_thread(arrival.write, Path(folder, order.name))
                found = await preview(
                    line.machines[machine], order.command, args, line.path.parent, Path(folder)
                )
            arrival.prepared, panel = found
            event = _command(request).outcome("") | {"preview": panel}
        except (Refused, OSError, ValueError) as error:
            event = _command(request).outcome(str(error))
        del self._preparing[machine]
        self._journal.record(machine, [event], {})

    def _abandon(self, machine: str, reason: str) -> None:
        if machine in self._preparing:
            request, task = self._preparing.pop(machine)
            task.cancel()
            self.refuse(machine, request, reason)

    async def _prepare(self, machine: str, request: Request) -> None:
        line, prepared = self._line, None
        try:
            prepared = await prepare(line.machines[machine], request.command, request.args, line.path.parent)
            refusal = lateness(request)
        except (Refused, OSError, ValueError) as error:
            refusal = str(error)
        del self._preparing[machine]
        if refusal:
            self.refuse(machine, request, refusal)
        else:
            self._queue(machine, request, prepared)


def _is_about_a_file(machine: Machine, request: Request) -> bool:
    uploads = machine.type.uploads
    return (
        bool(uploads)
        if request.command == "upload"
        else request.command in uploads and "upload" in request.args
    )


def _command(request: Request, prepared: Json | None = None) -> Command:
    args = request.args
    if request.command == "upload" and "piece" in args:  # a file does not belong in the journal
        args = {name: value for name, value in args.items() if name != "data"}
    return Command(request.command, args, request.id, request.user, prepared)
