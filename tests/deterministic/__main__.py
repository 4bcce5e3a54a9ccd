"""Strikes random lines with faults in virtual time. docs/fault-simulation.md gives the method."""

import argparse
import hashlib
import math
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.deterministic.run import FAULTS_IN_A_RUN, run

COUNTS = {
    "order": "Writes out of order, or starts too close together",
    "late": "Outputs on beyond the stated time",
    "unasked": "Starts that nobody asked for",
    "twice": "Triggers or run words sent twice",
    "events": "Events lost or numbered twice",
    "stuck": "Lines that made no part once the faults stopped",
    "crashes": "Errors that the controller did not expect",
}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.deterministic", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the first run; the others follow it")
    parser.add_argument("--runs", type=int, default=math.ceil(100_000 / FAULTS_IN_A_RUN))
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="how many processes")
    parser.add_argument("--keep", type=Path, help="a new folder for one run's files and journal")
    args = parser.parse_args()
    if args.keep:
        if args.runs != 1 or args.keep.exists():
            parser.error("--keep needs --runs 1, and a folder that does not exist yet")
        args.keep.mkdir(parents=True)
    began, outcomes = time.monotonic(), []
    seeds = range(args.seed, args.seed + args.runs)
    with ProcessPoolExecutor(args.jobs) as pool:
        for outcome in pool.map(run, seeds, [FAULTS_IN_A_RUN] * args.runs, [args.keep] * args.runs):
            outcomes.append(outcome)
            if outcome.findings:
                print(outcome, end="\n\n", flush=True)
            if len(outcomes) % 50 == 0:
                print(f"{len(outcomes)} of {args.runs} runs", file=sys.stderr, flush=True)
    print(summary(outcomes))
    print(f"It took {time.monotonic() - began:.0f} s, and {sum(os.times()[:4]):.0f} s of CPU.")
    return any(outcome.findings for outcome in outcomes)


def summary(outcomes):
    faults, figures = Counter(), Counter()
    for outcome in outcomes:
        faults.update(outcome.faults)
        figures.update(outcome.figures)
    found = Counter(finding.kind for outcome in outcomes for finding in outcome.findings)
    digest = hashlib.sha256("".join(outcome.digest for outcome in outcomes).encode())
    rows = {
        "Lines": f"{figures['runs']:,}; `check` refused {figures['refused']:,} more",
        "Machines": f"{figures['machines']:,}, of which {figures['shipped']} shipped",
        "Virtual time": f"{figures['seconds'] / 3600:.1f} h",
        "Faults": f"{faults.total():,}: " + ", ".join(f"{kind} {n:,}" for kind, n in faults.most_common()),
        "With a hazardous output on": f"{figures['struck working'] / max(faults.total(), 1):.1%}",
        "Parts": f"{figures['parts']:,}",
        "Events": f"{figures['events']:,}; {figures['repeats']:,} repeated",
        "Triggers": f"{figures['triggers']:,}",
        "Checks of order": f"{figures['order']:,}",
        "Reactions timed, with one fault at most": f"{figures['one fault']:,}",
        "Reactions timed, with several": f"{figures['several faults']:,}",
        "The slowest with one fault": f"{max(each.closest for each in outcomes):.0%} of its stated time",
        **{words: found[kind] for kind, words in COUNTS.items()},
        "Digest of every request and event": digest.hexdigest()[:16],
    }
    return "\n".join(f"{name:52}{value}" for name, value in rows.items())


if __name__ == "__main__":
    sys.exit(main())
