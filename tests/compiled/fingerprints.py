"""Prints a digest of all that each of some runs does. Compiled code and its source must print the same."""

import hashlib
import json
import sys

from tests.deterministic.draw.lines import ROOT, SHIPPED
from tests.deterministic.run import run
from treadle.config import load_line
from treadle.scan import io_of, state_of, values_of
from treadle.service.scanner import is_compiled
from treadle.simulation import Rig

LINES = [*(ROOT / "config" / f"{kind}.yaml" for kind in SHIPPED), *sorted(ROOT.glob("examples/*/line.yaml"))]
SEEDS = range(21, 27)


def of_work(path):
    """As JSON, so that 1 differs from 1.0 and from true."""
    rig, digest = Rig(load_line(path), operator=True), hashlib.sha256()
    for _ in range(100):
        for _ in range(20):
            rig.step()
        for scan in rig.scan.machines.values():
            digest.update(json.dumps([state_of(scan), io_of(scan), values_of(scan)]).encode())
            digest.update(json.dumps(scan.snapshot(), sort_keys=True).encode())
    return digest.hexdigest()


def of_faults(seed):
    outcome = run(seed, 30)
    assert not outcome.findings, outcome
    assert sys.exception() is None, "a generator has left its exception behind"
    return outcome.digest


if __name__ == "__main__":
    digests = {str(path.relative_to(ROOT)): of_work(path) for path in LINES}
    digests |= {f"seed {seed}": of_faults(seed) for seed in SEEDS}
    print(json.dumps({"compiled": is_compiled(), "digests": digests}))
