import pytest

from tests.support.bus import device, machine, make_line
from tests.support.virtual_bus import TCP, VirtualBus, refusing
from treadle.fieldbus.master.retry import Retry


@pytest.mark.parametrize("reports", [1, 2])
def test_the_silence_that_starves_a_watchdog_is_kept_however_often_it_is_asked_for(tmp_path, reports):
    devices = {"io": device(watchdog={"kind": "external", "timeout": "2s"})}
    retry = Retry(make_line(tmp_path, devices, m=machine(outputs={"motor": {"coil": 0}})).devices["io"])
    for _ in range(reports):
        retry.not_made_safe(10.0)
    retry.failed(10.0, has_outputs_on=False)
    assert retry.at == pytest.approx(13.2)
    retry.not_made_safe(13.2)
    retry.failed(13.2, has_outputs_on=False)
    assert retry.at < 13.3


def test_a_device_that_keeps_failing_is_tried_at_once_if_it_has_outputs_on(tmp_path):
    retry = Retry(
        make_line(tmp_path, {"io": device()}, m=machine(outputs={"motor": {"coil": 0}})).devices["io"]
    )
    for second in range(8):
        retry.failed(second, has_outputs_on=False)
    assert retry.at == 8
    retry.succeeded(8.0)
    retry.failed(8.5, has_outputs_on=True)
    assert retry.at == 8.5


@pytest.mark.parametrize("timeout", ["20ms", "40ms", "500ms"])
def test_an_exit_tries_a_busy_device_again_however_short_its_timeout(tmp_path, timeout):
    io = {"url": TCP, "timeout": timeout, "watchdog": {"kind": "external", "timeout": "1h"}}
    line = make_line(tmp_path, {"io": io}, "10ms", m=machine(outputs={"motor": {"coil": 0}}))
    with VirtualBus(line) as bus:
        bus.run(0.2, motor=True)
        assert bus.terminals["motor"]
        bus.spoil(refusing(6), times=2, only=lambda pdu: pdu == bytes([5, 0, 0, 0, 0]))
        bus.stop()
        assert not bus.terminals["motor"]
