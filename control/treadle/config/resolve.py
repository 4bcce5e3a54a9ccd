"""One machine of a line, with its parameters and its wiring resolved."""

from dataclasses import replace
from typing import Any

from treadle.config.line import Machine
from treadle.config.machine_type import Draft
from treadle.config.model.declarations import Output
from treadle.config.model.line_file import LineFile
from treadle.config.model.points import Feed, IoEntry, Wire, as_in_file
from treadle.files.document import Document, Where
from treadle.signals import Kind, Point, Value
from treadle.signals.names import nearest
from treadle.signals.sharing import shared

_OUTPUT_KEYS = ("fallback", "stop", "write", "read_back")


class MachineResolver:
    def __init__(self, document: Document, line: LineFile, name: str, draft: Draft) -> None:
        self._document = document
        self._devices = line.devices
        self._name = name
        self._entry = line.machines[name]
        self._draft = draft
        self._type = draft.type
        self._where: Where = ("machines", name)
        self._feeds: dict[str, Feed] = {}
        self._internal: set[str] = set()

    def machine(self) -> Machine:
        entry, document = self._entry, self._document
        quiet = not self._draft.document.is_sound("blocks")
        for command in entry.preload:
            where = (*self._where, "preload", command)
            document.knows(where, command, self._type.block_commands, "block command", quiet=quiet)
        for index, command in enumerate(entry.remote):
            document.knows(
                (*self._where, "remote", index), command, self._type.commands, "command", quiet=quiet
            )
        if entry.recipe is not None:
            quiet = document.is_lost(*self._where, "recipes", entry.recipe)
            document.knows((*self._where, "recipe"), entry.recipe, entry.recipes, "recipe", quiet=quiet)
        defaults = {name: each.default_value for name, each in self._type.file.parameters.items()}
        parameters = defaults | self._parameters(entry.parameters, "parameters")
        recipes = {name: self._parameters(given, "recipes", name) for name, given in entry.recipes.items()}
        wiring = self._wiring()
        return Machine(
            self._name,
            self._type,
            entry,
            parameters,
            recipes,
            wiring,
            feeds=self._feeds,
            internal=frozenset(self._internal),
        )

    def _parameters(self, given: dict[str, Any], *section: str) -> dict[str, Value]:
        declared = self._type.file.parameters
        accepted = {}
        for name, value in given.items():
            where = (*self._where, *section, name)
            if not self._draft.doubts(name) and self._document.knows(where, name, declared, "parameter"):
                try:
                    accepted[name] = declared[name].accept(value, needs_unit=True)
                except ValueError as error:
                    self._document.report(where, f"{name}: {error}")
        return accepted

    def _wiring(self) -> dict[str, Wire]:
        file, document, io_map = self._type.file, self._document, (*self._where, "io")
        declared = {**file.inputs, **file.outputs}
        absent = {
            name for name in declared if name not in self._entry.io and not document.is_lost(*io_map, name)
        }
        wiring = {}
        for name, io in self._entry.io.items():
            where = (*io_map, name)
            if self._draft.doubts(name):
                continue
            if not document.knows(
                where, name, declared if name in declared else absent or declared, "signal"
            ):
                absent.discard(nearest(name, absent) or "")
                document.lose(*where)
            elif document.is_sound(*where):
                with document.at(*where):
                    if io.internal or io.signal is not None:
                        self._connect_within(name, io)
                    elif (wire := self._wire(name, io, self._device(name, io))).device in self._devices:
                        wiring[name] = wire
        self._report_missing([name for name in declared if name in absent and not declared[name].optional])
        return wiring

    def _connect_within(self, name: str, io: IoEntry) -> None:
        output = self._type.file.outputs.get(name)
        if io.signal is not None:
            if output:
                raise ValueError(f"'{name}' is an output; map it to 'internal', and feed an input from it")
            machine, dot, signal = io.signal.partition(".")
            if not dot:
                raise ValueError(f"'{io.signal}' names no machine; write it as machine.signal")
            self._feeds[name] = Feed(machine, signal, io.invert)
        elif output is None:
            raise ValueError(
                f"'{name}' is an input, so it cannot be internal; write {{signal: machine.signal}}"
            )
        elif output.hazardous:
            raise ValueError(f"'{name}' is hazardous, so it drives something; give it an address")
        else:
            self._internal.add(name)

    def _report_missing(self, names: list[str]) -> None:
        where = (*self._where, "io")
        names = [name for name in names if not self._draft.doubts(name)]
        if len(names) > 1 and not self._entry.io:
            self._document.report(where, f"every signal of {self._name} is missing; add {', '.join(names)}")
            return
        for name in names:
            self._document.report(where, f"the signal '{name}' is missing; add it to 'io'")

    def _device(self, signal: str, io: IoEntry) -> str:
        """A misspelt one is taken for the one that is suggested, so that its addresses are checked too."""
        device, document = io.device or self._entry.device, self._document
        where = (*self._where, "io", signal, "device") if io.device else (*self._where, "device")
        if device is None:
            if not document.is_lost(*where):
                document.report(where, f"{self._name} names no device; add 'device' to it, or to each signal")
            return ""
        if document.is_lost("devices", device) or document.knows(where, device, self._devices, "device"):
            return device
        meant = nearest(device, self._devices)
        return meant if meant and len(self._devices) == 1 else device

    def _wire(self, name: str, io: IoEntry, device: str) -> Wire:
        point = shared(io.point(number=self._type.scope[name].kind is Kind.NUMBER))
        if output := self._type.file.outputs.get(name):
            _check_output(name, output, io, point)
            return Wire(
                device, shared(replace(point, is_output=True)), write=io.write, read_back=io.read_back
            )
        if stray := [key for key in _OUTPUT_KEYS if getattr(io, key) is not None]:
            raise ValueError(f"'{stray[0]}' is for outputs; remove it here")
        if (own := self._devices.get(device)) is None:
            return Wire(device, point)
        critical = own.critical if io.critical is None else io.critical
        return Wire(device, point, io.debounce, critical, own.poll if io.poll is None else io.poll)


def _check_output(name: str, output: Output, io: IoEntry, point: Point) -> None:
    if not point.table.writable:
        raise ValueError(f"the output '{name}' is on a read-only table; use a coil or a holding_register")
    if io.debounce or io.valid:
        raise ValueError("'debounce' and 'valid' are for inputs; remove them here")
    if io.poll or io.critical is False:
        raise ValueError("'poll' and 'critical' are for inputs; remove them here")
    if io.stop is not None and not (output.is_trigger and point.is_command_word and not io.invert):
        raise ValueError(
            "'stop' is for a trigger with an 'on' word and no 'off'; for a held output, use 'off'"
        )
    safe = output.safe_value
    if io.fallback is not None and (Kind.of(io.fallback), io.fallback) != (Kind.of(safe), safe):
        raise ValueError(
            f"the fallback of '{name}' is not its safe value; "
            f"set the device to fall back to {as_in_file(safe)}, and say so here"
        )
    for value in (output.safe_value, output.min, output.max):
        if value is not None:
            try:
                point.encode(value)
            except ValueError as error:
                raise ValueError(f"{name}: {error}; change its type or its scale") from None
