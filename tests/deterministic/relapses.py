"""Faults put back into the product, one at a time, to show that the simulation can fail.

Each is a patch from this side. `python -m tests.deterministic.relapses` says which are caught.
"""

import json
import math
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

from tests.deterministic.draw.lines import draw_line
from tests.deterministic.faults import FAULTS
from tests.deterministic.floor import floor
from tests.deterministic.run import FAULTS_IN_A_RUN, run
from treadle.config.model.machine_file import Survival
from treadle.config.model.points import Wire
from treadle.config.timing.reaction import Reactions
from treadle.fieldbus.master.link import Link
from treadle.fieldbus.master.unit import Unit
from treadle.fieldbus.master.writer import Writer
from treadle.fieldbus.protocol.errors import BusError, Hushed
from treadle.mqtt.delivery import Courier
from treadle.safety.controls import Controls
from treadle.safety.gate import Gate
from treadle.safety.order import Order
from treadle.safety.rules import MaxOn, Require
from treadle.safety.terminals import Terminals
from treadle.scan import LineScan
from treadle.signals.decoder import NumberDecoder, SwitchDecoder

RELAPSES = {}  # by what goes wrong
MOST_RUNS = 60
_FAVOUR = 50  # times its weight


class Relapse(NamedTuple):
    count: str
    needs: str
    favours: str | None
    patch: Callable


def relapse(count, words, needs="", favours=None):
    """`count` must rise. A line is run only if its files match the pattern `needs`.

    The kind of fault that it `favours` is drawn more often.
    """
    return lambda make: RELAPSES.setdefault(words, Relapse(count, needs, favours, make))


def wrapped(owner, name, wrapper):
    """The wrapper is given the real function, and then its arguments."""
    real = getattr(owner, name)
    return patch.object(owner, name, lambda *args, **keys: wrapper(real, *args, **keys))


@relapse(
    "order", "Another machine's rival counts as off before its device has confirmed that", "one_generator"
)
def rival_is_off_once_sent():
    def note(line, member, now):
        for output in member.watched:
            line._busy_until[f"{member.name}.{output}"] = (
                now if member.scan.gate.outputs[output] else -math.inf
            )

    return patch.object(LineScan, "_note_busy_outputs", note)


@relapse("order", "Gas and its fan are written in the order of their addresses", '"gas"')
def no_order():
    return patch.object(Order, "_obstacle", lambda *_: None)


@relapse("order", "A write that was answered busy counts as done", '"gas"')
def busy_is_done():
    return wrapped(Terminals, "confirm", lambda confirm, terminals, _pending: confirm(terminals, set()))


@relapse(
    "late",
    "`max_on` starts afresh when an off is sent, confirmed or not",
    "not hot.done",
    favours="busy from an off",
)
def max_on_restarts():
    def observe(real, rule, facts):
        if not facts.terminals.sent[rule.output]:
            rule._on_since = None
        real(rule, facts)

    return wrapped(MaxOn, "observe", observe)


@relapse("late", "A guard that chatters never gets through its debounce")
def chatter_is_ignored():
    return patch("treadle.scan.inputs._CHATTER", math.inf)


@relapse("late", "One good scan restarts a grace", "overpressure", favours="chatter")
def grace_restarts():
    return patch.object(Require, "_is_answered", lambda *_, holds: holds)


@relapse("late", "The stated time leaves out the debounce of another machine's input", "shared_estop")
def foreign_debounce_is_left_out():
    def stated(real, line, machine, rule):
        others = {
            name: replace(
                each, wiring={key: replace(wire, debounce=0.0) for key, wire in each.wiring.items()}
            )
            for name, each in line.machines.items()
        }
        return real(replace(line, machines=others | {machine.name: machine}), machine, rule)

    return wrapped(floor, "worst_reaction", stated)


@relapse(
    "late",
    "Slow offs go one by one, feed the watchdog, and are not in the stated time",
    r'"timeout": "(150|400)ms"[^}]*"external".*valve6',
    favours="slow",
)
def slow_offs_feed_the_watchdog():
    both = ExitStack()
    both.enter_context(patch.object(Writer, "begin_offs", lambda *_, **__: None))
    both.enter_context(wrapped(Reactions, "_time_device", lambda real, *args: replace(real(*args), writes=1)))
    return both


@relapse(
    "late", "The stated time leaves out a rule's grace", r'14", "grace": "\d{4}ms', favours="reply in pieces"
)
def grace_is_left_out():
    def stated(real, line, machine, rule):
        return real(line, machine, None if rule == "overpressure" else rule)

    return wrapped(floor, "worst_reaction", stated)


@relapse(
    "late",
    "A word that is neither `on` nor `off` reads as off",
    '"off": 2, "invert": true',
    favours="garbled word",
)
def any_other_word_is_off():
    return wrapped(SwitchDecoder, "_is_on", lambda real, decoder, cell: bool(real(decoder, cell)))


@relapse("stuck", "Raw 7 at `scale: 0.1` is a little over 0.7", "overfill")
def scaling_is_noisy():
    return patch.object(NumberDecoder, "_scaled", lambda own, raw: raw * own._scale + own._offset)


@relapse("order", "An unwired output counts as on", "extractor")
def unwired_is_on():
    def build(real, gate, machine):
        real(gate, machine)
        gate._wired = set(machine.file.outputs)

    return wrapped(Gate, "__init__", build)


@relapse("unasked", "A debounced power press counts, though it began before the reset")
def early_press_counts():
    return patch.object(Controls, "is_power_pressed", lambda own, facts: facts.pressed(own._file.power))


@relapse("late", "An output that survives one trip survives them all", '"oven": true')
def survivor_outlasts_all():
    return patch.object(Survival, "outlasts", lambda *_: True)


@relapse("unasked", "Letting go of the hold button resumes", "hold_button")
def hold_is_not_latched():
    def sense_hold(real, controls, facts):
        controls.on_hold = False
        real(controls, facts)

    return wrapped(Controls, "sense_hold", sense_hold)


@relapse("late", "An exit gives a busy device three quick tries", favours="orderly stop")
def three_quick_tries():
    def make_safe(real, link, stations):
        for _ in range(3):
            errors = yield from real(link, stations)
        return {station: Hushed(str(error)) for station, error in errors.items()}

    return wrapped(Link, "_make_safe", make_safe)


@relapse("twice", "A trigger that got no reply is sent again", '"on": 16', favours="acted but unanswered")
def trigger_is_repeated():
    def write(real, unit, values, once=False):
        try:
            yield from real(unit, values, once=once)
        except BusError:
            if not once:
                raise
            yield from real(unit, values, once=once)

    return wrapped(Unit, "write", write)


@relapse("twice", "The refresh repeats a drive's run word", '"on": (2|18),')
def run_word_is_repeated():
    return patch.object(Wire, "repeats_when_on", True)


@relapse("late", "A trip sends a stepper no stop word", '"stop": 64')
def stop_word_is_not_sent():
    return patch.object(LineScan, "may_move", lambda *_: True)


@relapse("events", "Events count as sent, though the broker has not acknowledged them")
def events_are_not_awaited():
    async def deliver(real, courier, events):
        await courier._log.mark_sent(events)
        return await real(courier, events)

    return wrapped(Courier, "_deliver", deliver)


def hunt(words, most_runs=MOST_RUNS, faults=FAULTS_IN_A_RUN):
    """The first run that raises its count, and passes without the patch; and how many faults it all took."""
    (count, needs, favours, make_patch), struck = RELAPSES[words], 0
    favoured = {favours: (_FAVOUR * FAULTS[favours][0], FAULTS[favours][1])} if favours else {}
    for seed in islice(
        (seed for seed in range(1, 50 * most_runs) if re.search(needs, _files_of(seed))), most_runs
    ):
        with patch.dict(FAULTS, favoured):
            with make_patch():
                outcome = run(seed, faults)
            struck += outcome.faults.total()
            if outcome.findings and outcome.findings[0].kind == count and not run(seed, faults).findings:
                return outcome, struck
    return None, struck


@cache
def _files_of(seed):
    with TemporaryDirectory() as folder:
        drawing, _ = draw_line(seed, Random(f"{seed} line"), Path(folder))
    return json.dumps([drawing.line, drawing.machines])


def main():
    chosen = [words for words in RELAPSES if all(word in words for word in sys.argv[1:])]
    missed = 0
    with ProcessPoolExecutor() as pool:
        for words, (outcome, faults) in zip(chosen, pool.map(hunt, chosen), strict=True):
            missed += outcome is None
            verdict = f"caught by seed {outcome.seed}" if outcome else "NOT CAUGHT"
            print(f"{words}: {verdict}, after {faults:,} faults", flush=True)
            if outcome:
                print(f"    {outcome.findings[0].kind}: {outcome.findings[0].words}", flush=True)
    return missed > 0


if __name__ == "__main__":
    sys.exit(main())
