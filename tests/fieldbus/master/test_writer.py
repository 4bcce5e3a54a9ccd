"""The order of safe values where no scan is there to give one."""

import math
from itertools import repeat
from types import SimpleNamespace

from treadle.config import Device
from treadle.config.model.declarations import Output
from treadle.config.model.points import Wire
from treadle.config.timing.traffic import Driven
from treadle.fieldbus.master.outputs import OutputImage, OutputSlot
from treadle.fieldbus.master.unit import Unit
from treadle.fieldbus.master.writer import Writer
from treadle.fieldbus.protocol.connection import Clock, Connection
from treadle.fieldbus.protocol.tcp import TcpFraming
from treadle.signals import Point, Reading, Table


def coil(name, address, hazardous=True):
    wire = Wire("io", Point(Table.COIL, address))
    return OutputSlot(Driven(SimpleNamespace(name="m"), name, wire, Output(hazardous=hazardous)), Reading({}))


def addresses_written(*slots):
    """Two seconds after a fault."""
    clock, device, image = Clock(), Device(url="tcp://127.0.0.1:502"), OutputImage("io", slots)
    image.forget(clock.now, again=False)
    clock.now += 2.0
    connection = Connection(TcpFraming({}), clock, is_socket=True, connect_delay=0.0)
    writer = Writer(device, clock, Unit(connection, clock, device, {}), image, 0.1)
    dialogue = writer.write_safe_values(may_starve=False)
    asks = [next(dialogue), *map(dialogue.send, repeat(b""))]  # each is confirmed
    return [int.from_bytes(ask.request.pdu[1:3]) for ask in asks]


def test_a_fan_that_has_waited_its_time_still_goes_after_the_gas_on_its_own_device():
    fan, gas = coil("fan", 0), coil("gas", 9)
    fan.after, fan.longest_keep = [gas], 1.0
    assert addresses_written(fan, gas) == [9, 0]


def test_what_may_be_on_goes_before_what_was_off_even_if_it_is_harmless():
    ram, lamp, blade = coil("ram", 0), coil("lamp", 4, hazardous=False), coil("blade", 9)
    ram.is_urgent = blade.is_urgent = True
    ram.on_until = -math.inf
    assert addresses_written(ram, lamp, blade) == [9, 4, 0]
