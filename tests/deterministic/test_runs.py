"""The short version of `make simulate-faults`."""

import os
import subprocess
import sys
from collections import Counter
from functools import cache

import pytest

from tests.deterministic.draw.lines import ROOT, SHIPPED, SHIPPED_EVERY
from tests.deterministic.faults import FAULTS
from tests.deterministic.relapses import RELAPSES, hunt
from tests.deterministic.run import run

DRAWN = dict.fromkeys(range(1, 9), 60) | {12: 40, 13: 25}  # seeds, each with its number of faults
EVERY_SHIPPED = {SHIPPED_EVERY * number: 15 for number in range(1, len(SHIPPED) + 1)}
RUNS = DRAWN | EVERY_SHIPPED


@cache
def outcome_of(seed):
    return run(seed, RUNS[seed])


def test_no_count_rises_under_every_kind_of_fault():
    outcomes = list(map(outcome_of, RUNS))
    if failed := [str(outcome) for outcome in outcomes if outcome.findings]:
        pytest.fail("\n\n".join(failed), pytrace=False)
    assert sum((outcome.faults for outcome in outcomes), Counter()).keys() == FAULTS.keys()
    figures = sum((outcome.figures for outcome in outcomes), Counter())
    assert figures["shipped"] == len(SHIPPED)
    assert figures["struck working"] > sum(RUNS.values()) / 2
    assert figures["one fault"] > figures["several faults"] > 0
    assert min(figures[name] for name in ("parts", "events", "triggers", "order")) > 0


def test_a_seed_repeats_its_run_in_any_process():
    """The digest covers every request and event, with its time."""
    seeds = (3, 6)
    code = (
        f"from tests.deterministic.run import run; print(*(run(s, {DRAWN[3]}).digest for s in {seeds[::-1]}))"
    )
    here = [outcome_of(seed).digest for seed in seeds]
    assert len(set(here)) == len(seeds)
    for hash_seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        there = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True)
        assert there.split()[::-1] == here


@pytest.mark.patches_the_core
def test_a_fault_that_is_put_back_fails_a_run_with_its_seed_and_an_account():
    outcome, _ = hunt("Gas and its fan are written in the order of their addresses", most_runs=10, faults=10)
    assert f"--seed {outcome.seed}" in str(outcome)
    assert "is written" in str(outcome)
    assert "ORDER: the write of" in str(outcome)


@pytest.mark.patches_the_core
@pytest.mark.parametrize("words", RELAPSES)
def test_each_patch_still_finds_what_it_replaces(words):
    with RELAPSES[words].patch() as applied:
        assert applied
