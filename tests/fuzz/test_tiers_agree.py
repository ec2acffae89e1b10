"""Random programs do the same, bit for bit, interpreted and native. The interpreter is the definition.

FALCON_TEST_SEEDS=first:last asks for a longer run.
"""

import os
from pathlib import Path

import pytest
from random_programs import KINDS
from tiers import compare_tiers

SEEDS = range(*map(int, os.environ.get("FALCON_TEST_SEEDS", "0:6").split(":")))
WAY = ["always", "late", "wary", "undone", "hasty", "cramped"]
_, *TRAPS = Path(__file__).with_name("tier_traps.txt").read_text(encoding="utf-8").split("=== ")


@pytest.mark.parametrize("kind", KINDS)
def test_random_programs(kind):
    reports = [line for seed in SEEDS for line in compare_tiers(KINDS[kind](seed).cells(), [WAY[seed % 6]])]
    assert sum(": ran native" in line for line in reports) > len(reports) / 2, "these programs test too little"


@pytest.mark.parametrize("trap", TRAPS, ids=lambda trap: trap.partition("\n")[0])
def test_a_trap(trap):
    compare_tiers(trap.partition("\n")[2].split("\n--\n"), ["always"])
