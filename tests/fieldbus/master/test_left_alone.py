"""What a device does by itself while nothing is sent to it, in virtual time."""

from tests.support.bus import device, machine, make_line
from tests.support.virtual_bus import RTU, TCP, VirtualBus


def test_a_read_back_from_before_a_hold_up_does_not_let_a_refresh_restore_outputs(tmp_path):
    keys = {"url": RTU, "timeout": "100ms"}
    devices = {"io": device(unit=1, refresh="70ms", **keys), "other": device(unit=2, **keys)}
    outputs = {"pump": {"coil": 0}, "fan": {"coil": 5}, "lamp": {"device": "other", "coil": 0}}
    with VirtualBus(
        make_line(tmp_path, devices, "50ms", m=machine({"start": {"discrete_input": 0}}, outputs))
    ) as bus:
        bus.run(0.2, pump=True)

        def dawdle_while_the_first_reboots(exchange):
            if exchange.request.pdu[:4] == bytes([5, 0, 0, 0xFF]) and not bus.terminals.get("lamp"):
                bus.io.lose_power()
                bus.clock.after(0.06, exchange.serve)
                return True
            return False

        bus.units["other"].faults.append(dawdle_while_the_first_reboots)
        bus.run(0.5, fan=True, lamp=True)
        assert bus.terminals["pump"] is False
        assert "rebooted" in bus.faults[0]


def test_a_coupler_with_no_outputs_comes_back_though_its_watchdog_is_shorter_than_the_back_off(tmp_path):
    watchdog = {"kind": "profile", "timeout": "400ms"}
    devices = {"io": device(url=TCP, timeout="100ms", profile="wago-750-352", watchdog=watchdog)}
    line = make_line(tmp_path, devices, "40ms", m=machine({"start": {"discrete_input": 0}}))
    with VirtualBus(line) as bus:
        bus.io.link.cuts += 1
        bus.run(10)
        assert bus.reading.faults
        bus.io.link.cuts -= 1
        bus.run(3)
        assert not bus.reading.faults


def test_slow_offs_are_not_left_to_the_watchdog_for_keeping_their_device_from_being_read(tmp_path):
    slow = device(url=TCP, timeout="150ms", watchdog={"kind": "external", "timeout": "1s"})
    devices = {"io": slow, "other": device(url="tcp://127.0.0.1:503", timeout="100ms")}
    valves = {f"valve{at}": ({"coil": 2 * at}, {"hazardous": True}) for at in range(4)}
    inputs = {"start": {"discrete_input": 0}, "level": {"device": "other", "discrete_input": 0}}
    line = make_line(tmp_path, devices, "80ms", m=machine(inputs, valves))
    for delay in (0.1, 0.11, 0.12, 0.13, 0.14):
        with VirtualBus(line) as bus:
            bus.run(0.5, **dict.fromkeys(valves, True))
            bus.spoil(lambda each, bus=bus, delay=delay: bus.clock.after(delay, each.serve), times=99)
            bus.run(0.95, **dict.fromkeys(valves, False))
            assert bus.faults
            assert not any(bus.terminals.values())
