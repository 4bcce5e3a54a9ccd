"""What goes wrong. To add a kind, write a `@fault`, or a `@bad_reply` if it spoils single exchanges."""

from contextlib import contextmanager

from tests.deterministic.floor.wires import WRITES
from treadle.signals import Table
from treadle.simulation.modbus.faults import Mishap
from treadle.simulation.modbus.functions import written_cells

FAULTS = {}  # by name: its weight, and a script that takes a Strike
_AMBUSH = 2.0  # how long a fault waits for the request that it is aimed at
_BUSY = 6
_DAMAGE = (Mishap.SHORT, Mishap.WRONG_ID, Mishap.WRONG_UNIT, Mishap.WRONG_FUNCTION, Mishap.WRONG_ECHO)


class Strike:
    """One fault, aimed at a machine and one of its devices."""

    def __init__(self, floor, random, station, kind, count):
        self.floor, self.random, self.station, self.kind = floor, random, station, kind
        self.unit = random.choice(station.units)
        self.link, self.clock = self.unit.link, floor.clock
        self.url = floor.line.devices[self.unit.name].url
        self._count = count

    def beside(self, kind):
        return Strike(self.floor, self.random, self.station, kind, self._count)

    def duration(self):
        """As often within the device's timeout as beyond it, and at times beyond its watchdog."""
        return self.unit.timeout * self.random.choice((0.4, 0.9, 1.5, 3, 8)) * self.random.uniform(0.5, 1)

    def land(self, place, words=""):
        """Only a fault that lands is counted."""
        self._count(self)
        self.floor.note("FAULT", self.kind, words)
        return self.floor.monitor.troubles.begin(self.kind, place, self.clock.now)

    @contextmanager
    def lasting(self, place, words="", wake=None):
        """`wake` is how long the controller may go on waiting for what the fault has swallowed."""
        trouble = self.land(place, words)
        yield
        trouble.ended = self.clock.now + (2 * self.unit.timeout if wake is None else wake)
        self.floor.note("over:", self.kind, words)

    def spoil_for(self, seconds, spoil, wake=None):
        with self.lasting(self.url, self.unit.name, wake):
            self.unit.faults.append(spoil)
            yield seconds
            self.unit.faults.remove(spoil)


def fault(weight):
    def add(script):
        FAULTS[script.__name__.replace("_", " ")] = weight, script
        return script

    return add


def bad_reply(weight, timeouts=3):
    """It lies in wait for any request, for a write, or for a write that changes one chosen output.

    It counts as at work for so many of the device's timeouts.
    """

    def add(spoil):
        def script(strike):
            is_target, unit = _aim(strike), strike.unit

            def ambush(exchange):
                if not is_target(exchange.request.pdu):
                    return False
                unit.faults.remove(ambush)
                trouble = strike.land(strike.url, f"{unit.name} {exchange.request.pdu.hex(' ')}")
                trouble.ended = strike.clock.now + timeouts * unit.timeout
                spoil(strike, exchange)
                return True

            unit.faults.append(ambush)
            yield _AMBUSH
            if ambush in unit.faults:
                unit.faults.remove(ambush)

        script.__name__ = spoil.__name__
        return fault(weight)(script)

    return add


def _aim(strike):
    machine, device, chance = strike.station.machine, strike.unit.device, strike.random.random()
    wires = [machine.wiring[name] for name in machine.file.outputs if name in machine.wiring]
    points = [wire.point for wire in wires if wire.device == strike.unit.name]
    if chance < 0.35 or not points:
        return lambda pdu: True
    if chance < 0.7:
        points = [strike.random.choice(points)]
    return _changes(points, device)


def _changes(points, device):
    def changes_one(pdu):
        if pdu[0] not in WRITES:
            return False
        table = Table.COIL if pdu[0] in (5, 15) else Table.HOLDING_REGISTER
        cells = dict(enumerate(written_cells(pdu), int.from_bytes(pdu[1:3])))
        return any(
            point.table is table
            and point.address in cells
            and (point.on is not None or cells[point.address] != device.cells[table][point.address])
            for point in points
        )

    return changes_one


# One exchange.


@bad_reply(18, timeouts=1)
def busy_once(_strike, exchange):
    exchange.send(exchange.frame(exchange.refuse(_BUSY)))


@bad_reply(18, timeouts=1)
def slow_once(strike, exchange):
    _dawdle(strike, exchange, strike.random.uniform(0.3, 0.85), strike.random.random())


@bad_reply(3)
def lost_request(_strike, _exchange):
    pass


@bad_reply(4)
def acted_but_unanswered(_strike, exchange):
    exchange.act()


@bad_reply(3)
def late_reply(strike, exchange):
    delay = strike.unit.reply_time * strike.random.uniform(1, 2.5)
    strike.clock.after(delay, exchange.send, exchange.frame(exchange.act()))


@bad_reply(3)
def doubled_reply(strike, exchange):
    frame = exchange.frame(exchange.act())
    exchange.send(frame)
    strike.clock.after(strike.random.choice((0, 0.002)), exchange.send, frame)


@bad_reply(4)
def damaged_reply(strike, exchange):
    random, pdu = strike.random, exchange.act()
    if random.random() < 0.2:
        exchange.send(exchange.frame(pdu)[:-1])
    elif exchange.link.route.rtu:  # on TCP the network's own checksums catch a flipped bit
        frame = bytearray(exchange.frame(pdu))
        frame[random.randrange(len(frame))] ^= 1 << random.randrange(8)
        exchange.send(bytes(frame))
    else:
        mishap = random.choice(_DAMAGE)
        exchange.send(exchange.frame(pdu[:-1] if mishap is Mishap.SHORT else pdu, mishap))


@bad_reply(9, timeouts=1)
def reply_in_pieces(strike, exchange):
    frame = b"\0" * exchange.link.route.rtu + exchange.frame(exchange.act())  # a driver turns round
    cut = strike.random.randrange(1, len(frame))
    exchange.send(frame[:cut])
    strike.clock.after(strike.unit.reply_time * strike.random.uniform(0, 0.5), exchange.send, frame[cut:])


@bad_reply(1)
def exception(strike, exchange):
    exchange.send(exchange.frame(exchange.refuse(strike.random.choice((2, 4, 5, 10, 11)))))


def _dawdle(strike, exchange, share, acts_at):
    """Takes that share of the timeout, and acts somewhere within it."""
    unit, clock = exchange.unit, strike.clock
    delay = max(0.0, exchange.sent_at + share * unit.reply_time - clock.now)
    unit.free_at = clock.now + delay

    def act():
        if not unit.outages:
            clock.after(delay * (1 - acts_at), exchange.send, exchange.frame(exchange.act()))

    clock.after(delay * acts_at, act)


# A device or a link, for a time.


@fault(6)
def busy(strike, seconds=None):
    writes_only = strike.random.random() < 0.7

    def refuse(exchange):
        if writes_only and exchange.request.pdu[0] not in WRITES:
            return False
        exchange.unit.device.hear(exchange.request.pdu[0])  # a refused request may feed a watchdog
        exchange.unit.run_watchdog()
        exchange.send(exchange.frame(exchange.refuse(_BUSY)))
        return True

    yield from strike.spoil_for(seconds or strike.duration(), refuse, wake=0.0)


@fault(4)
def busy_from_an_off(strike):
    """For a scan or two, in which the chart may want it again. Outputs under a time rule come first."""
    station, unit, rules = strike.station, strike.unit, strike.floor.monitor.rules
    timed = [output for _, output, *_ in (*rules.max_on, *rules.duty, *rules.max_rate)]
    wires = {f"{station.name}.{name}": wire for name, wire in station.machine.wiring.items()}
    own = [name for name, wire in wires.items() if name in rules.outputs and wire.device == unit.name]
    if not (choices := [name for name in own if name in timed] or own):
        return
    output, until = strike.random.choice(choices), None
    changes_it = _changes([wires[output].point], unit.device)

    def refuse(exchange):
        nonlocal until
        pdu, now = exchange.request.pdu, strike.clock.now
        if until is None and output in strike.floor.monitor.on_since and changes_it(pdu):
            until = now + strike.floor.line.scan * strike.random.uniform(1, 2)
            strike.land(strike.url, output).ended = until
        if until is None or now >= until or pdu[0] not in WRITES:
            return False
        exchange.send(exchange.frame(exchange.refuse(_BUSY)))
        return True

    unit.faults.append(refuse)
    yield _AMBUSH
    yield max(0.0, (until or 0.0) - strike.clock.now)
    unit.faults.remove(refuse)


@fault(5)
def slow(strike):
    share, acts_at, writes_only = (
        strike.random.uniform(0.2, 0.85),
        strike.random.random(),
        strike.random.random() < 0.5,
    )

    def dawdle(exchange):
        if writes_only and exchange.request.pdu[0] not in WRITES:
            return False
        _dawdle(strike, exchange, share, acts_at)
        return True

    is_steady = strike.random.random() < 0.2  # for long enough to take a bank of outputs off one by one
    yield from strike.spoil_for(
        18 * strike.unit.timeout if is_steady else strike.random.uniform(0.2, 1.5), dawdle
    )


@fault(6)
def noisy_bus(strike):
    """Every unit's frames suffer. Requests are lost too, where the line file has allowed for that."""
    random, units = strike.random, list(strike.link.units.values())

    def noise(exchange):
        chance, unit = random.random(), exchange.unit
        if chance > 0.4:
            return False
        if chance > 0.05 or unit.reply_time == unit.timeout:
            frame = bytearray(exchange.frame(exchange.act()))
            if chance < 0.2:
                frame[random.randrange(len(frame))] ^= 1 << random.randrange(8)
            exchange.send(b"\0" * random.randrange(3) + frame + b"\0" * random.randrange(2))
        return True

    if strike.link.route.rtu:
        with strike.lasting(strike.url, strike.link.name):
            for unit in units:
                unit.faults.append(noise)
            yield random.uniform(0.2, 1.5)
            for unit in units:
                unit.faults.remove(noise)


@fault(1)
def writes_are_lost(strike):
    yield from strike.spoil_for(strike.duration(), lambda exchange: exchange.request.pdu[0] in WRITES)


@fault(2)
def silent_device(strike):
    yield from strike.spoil_for(strike.duration(), lambda _: True)


@fault(2)
def cut_cable(strike):
    with strike.lasting(strike.url, strike.link.name):
        strike.link.cuts += 1
        yield strike.duration()
        strike.link.cuts -= 1


@fault(2)
def lost_connection(strike):
    with strike.lasting(strike.url, strike.link.name):
        strike.link.outages += 1
        strike.link.hang_up()
        yield strike.random.choice((0, strike.duration()))
        strike.link.outages -= 1


@fault(3)
def reboot(strike):
    """Behind a gateway or on a bus, the connection stands."""
    unit, link = strike.unit, strike.link
    owns_the_socket = len(link.units) == 1 and not link.route.rtu
    with strike.lasting(strike.url, unit.name):
        unit.outages += 1
        link.outages += owns_the_socket
        unit.lose_power()
        if owns_the_socket:
            link.hang_up()
        yield strike.duration()
        unit.outages -= 1
        link.outages -= owns_the_socket


# An input.


@fault(3)
def chatter(strike):
    """The input is bad in at least half of its reads, and never good in two running."""
    floor, station, random = strike.floor, strike.station, strike.random

    def is_promised(condition, wire):
        """A number may ripple under a grace, which restarts once the rule has held for it, or for 100 ms."""
        if wire.poll:  # each good reading then lasts
            return False
        if condition.grace:
            return not condition.has_edges and min(condition.grace, 0.1) > 2.2 * floor.line.scan
        return not wire.point.number

    graced = random.random() < 0.5 and _cause(
        strike, lambda rule, wire: rule.grace and is_promised(rule, wire)
    )
    if not (found := graced or _cause(strike, is_promised)):
        return
    owner, signal, bad, condition = found
    good, wire, period = owner.shown[signal], owner.machine.wiring[signal], random.randint(2, 6)
    unit, reads = floor.units[wire.device], iter(range(random.randrange(period), 10**9))
    function = 2 if wire.point.table.holds_bits else 4

    def flicker(pdu):
        if pdu[0] == function and 0 <= wire.point.address - int.from_bytes(pdu[1:3]) < int.from_bytes(
            pdu[3:5]
        ):
            owner.flicker[signal] = bad if next(reads) % period else good
            owner.show_devices()

    with strike.lasting(station.name, f"{owner.name}.{signal}, good in 1 read of {period}", wake=0.0):
        floor.monitor.chatters(f"{owner.name}.{signal}", 1 - 1 / period)
        unit.before_read.append(flicker)
        station.stands_back += bool(condition.grace)  # or each new stroke would restart the grace
        yield from _hold(strike, owner, signal, bad, condition)
        station.stands_back -= bool(condition.grace)
        unit.before_read.remove(flicker)
        owner.flicker.pop(signal, None)
        owner.show_devices()
        floor.monitor.chatters(f"{owner.name}.{signal}", None)


@fault(3)
def garbled_word(strike):
    """A guard opens, and its register shows neither of its words."""
    if found := _cause(strike, lambda _, wire: wire.point.on is not None):
        owner, signal, *_ = found
        point, unit = (
            owner.machine.wiring[signal].point,
            strike.floor.units[owner.machine.wiring[signal].device],
        )

        def garble(_pdu):
            unit.device.cells[point.table][point.address] = 0xFFFF

        with strike.lasting(strike.station.name, f"{owner.name}.{signal}", wake=0.0):
            unit.before_read.append(garble)
            yield from _hold(strike, *found)
            unit.before_read.remove(garble)


def demand(strike):
    """No fault, but what the rules are for: a guard opens, a stop is pressed, a pressure rises."""
    if found := _cause(strike):
        strike.floor.note("DEMAND", f"{found[0].name}.{found[1]} = {found[2]}")
        yield from _hold(strike, *found)


def _cause(strike, suits=lambda condition, wire: True):
    """An input, and a value of it that breaks a rule on an output that is on."""
    floor, monitor, choices = strike.floor, strike.floor.monitor, []
    working = set(monitor.rules.outputs_of(strike.station.name)) & monitor.on_since.keys()
    for condition in monitor.rules.conditions:
        for name in () if working.isdisjoint(condition.outputs) else condition.reads:
            machine, _, signal = name.partition(".")
            owner, value = floor.stations[machine], monitor.values[name]
            wire = owner.machine.wiring.get(signal)
            if wire and signal in owner.shown and signal not in owner.forced and suits(condition, wire):
                too_much = (
                    value if condition.has_edges else 2 * value + 400
                )  # a count fails by standing still
                values = monitor.values | {name: not value if isinstance(value, bool) else too_much}
                if not condition.holds(values, values):
                    choices.append((owner, signal, values[name], condition))
    return strike.random.choice(choices) if choices else None


def _hold(strike, owner, signal, bad, condition):
    """Until the outputs have dropped, and so for as long as it takes to show that they are late."""
    floor, began = strike.floor, strike.clock.now
    owner.forced[signal] = bad
    owner.show()
    while strike.clock.now < began + 10 and any(name in floor.monitor.on_since for name in condition.outputs):
        yield floor.line.scan
    yield floor.line.scan * strike.random.choice((0, 0, 1, 4))
    del owner.forced[signal]
    owner.show()
    floor.note("released:", f"{owner.name}.{signal}")


# The controller and the broker.


@fault(4)
def stall(strike):
    controller = strike.floor.controller
    if controller.is_running:
        with strike.lasting(None):
            controller.process.frozen = True
            yield strike.duration()
            controller.process.thaw()


@fault(0.7)
def kill(strike):
    controller = strike.floor.controller
    if controller.is_running:
        with strike.lasting(None):
            controller.kill()
            strike.floor.monitor.killed()
            yield strike.duration()
            controller.start()


@fault(0.7)
def orderly_stop(strike):
    floor, controller = strike.floor, strike.floor.controller
    if controller.is_running:
        if strike.random.random() < 0.6:
            other = strike.beside("busy")
            strike.clock.play(busy(other, other.unit.timeout * strike.random.choice((0.2, 0.4, 0.4, 3))))
        with strike.lasting(None):
            floor.monitor.stopping({name: unit.timeout for name, unit in floor.units.items()})
            controller.stop()
            while controller.process:
                yield floor.line.scan
            controller.start()


@fault(2)
def lost_broker(strike):
    broker, counter = strike.floor.broker, strike.random.choice(("outages", "silences"))
    strike.land("the broker").ended = strike.clock.now
    setattr(broker, counter, getattr(broker, counter) + 1)
    if counter == "outages":
        broker.hang_up()
    yield strike.random.uniform(0.05, 2)
    broker.hang_up()
    setattr(broker, counter, getattr(broker, counter) - 1)
