"""`make bench`. Each figure is taken beside its baseline, with MQTT and the journal on."""

import argparse
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.bench import bridges, growth, plant, reaction, wall, year
from tests.bench.harness import AS_SHIPPED, OTHER_CORES
from tests.support.mosquitto import Mosquitto
from treadle.service.scanner import is_compiled

USUAL = [
    reaction.one_input,
    reaction.slow_device,
    reaction.screen,
    reaction.pure_scan,
    plant.presses,
    growth.scaling,
    plant.plant,
    wall.wall,
    bridges.sparkplug,
    bridges.opcua,
    year.year,
]
LONG = [growth.week, growth.twenty_minutes]


def main():
    known = {bench.__name__: bench for bench in USUAL + LONG}
    parser = argparse.ArgumentParser(prog="make bench ARGS=...")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(known)}; by default all but the last two")
    parser.add_argument("--seconds", type=float, default=20, help="the length of the shortest measurement")
    options = parser.parse_args()
    if unknown := set(options.names) - known.keys():
        parser.error(f"unknown benchmark: {', '.join(unknown)}")
    os.sched_setaffinity(0, OTHER_CORES)
    print("Measuring the compiled build." if is_compiled() else "Measuring the source.")
    met = []
    for bench in [known[name] for name in options.names] or USUAL:
        print(f"{bench.__name__}: {bench.__doc__}", flush=True)
        with TemporaryDirectory() as folder, Mosquitto(Path(folder), *AS_SHIPPED) as broker:
            met += bench(Path(folder), broker, options.seconds)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
