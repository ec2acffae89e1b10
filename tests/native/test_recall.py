"""A loop that is run again takes its code from the cache, but only if the emitter would write the same."""

import pytest
import tiers
from random_programs import KINDS

from falcon_kernel import Session
from falcon_kernel.native import dump, recall, tier, unit

PROGRAM = """\
FUNCTION (DOUBLE) F((DOUBLE)X)
  . F=X*2
END
{type} V({size})
DOUBLE S
FOR K=1,9;{{. V(K)=K/2D0 . S=S+F(V(K))}}
PRINT S
"""


@pytest.fixture
def emitted(monkeypatch, tmp_path):
    """With no loops in the cache."""
    tier.SUPPORT.loading().result()
    monkeypatch.setenv("FALCON_CACHE", str(tmp_path))
    units, emit = [], unit.emit
    monkeypatch.setattr(unit, "emit", lambda *given: units.append(code := emit(*given)) or code)
    monkeypatch.setattr(tier, "build_ahead", lambda *_: None)
    return units


def output(text, session=None):
    return float((session or Session(native="always")).run(text).output)


def test_a_second_run_emits_nothing(emitted):
    session, text = Session(native="always"), PROGRAM.format(type="DOUBLE", size=9)
    assert output(text, session) == 45
    count = len(emitted)
    assert (output(f"* moved down\n{text}"), output(text, session), len(emitted)) == (45, 45, count)


@pytest.mark.parametrize(
    ("old", "new", "total"),
    [("X*2", "X*4", 90), ("DOUBLE V", "INTEGER V", 40), ("K/2D0", "K/4D0", 22.5), ("1,9", "2,9", 44)],
)
def test_a_change_is_seen(emitted, old, new, total):
    text = PROGRAM.format(type="DOUBLE", size=9)
    assert (output(text), output(text.replace(old, new))) == (45, total)


def test_a_smaller_array_keeps_its_check(emitted):
    output(PROGRAM.format(type="DOUBLE", size=9))
    text, error = tiers.outcome(Session(native="always"), PROGRAM.format(type="DOUBLE", size=8))
    assert (text, error[0]) == ("", "SUBSCRIPTRANGE")


@pytest.mark.parametrize("harm", ["another version", "damage"])
def test_an_entry_that_cannot_be_trusted_is_not_used(emitted, harm, monkeypatch, tmp_path):
    output(text := PROGRAM.format(type="DOUBLE", size=9))
    count = len(emitted)
    if harm == "damage":
        for path in (tmp_path / "units").iterdir():
            path.write_bytes(path.read_bytes().replace(b"fmul", b"fadd"))
    else:
        monkeypatch.setattr(recall, "_EMITTER", b"later")
    assert (output(text), len(emitted)) == (45, 2 * count)


@pytest.mark.parametrize("kind", ["numeric", "array loops", "mutables"])
def test_what_is_recalled_is_what_was_emitted(emitted, kind):
    cells = KINDS[kind](7).cells()
    first = dump.assembly_of(lambda: tiers.compare_tiers(cells, ["always"]))
    count = len(emitted)
    assert dump.assembly_of(lambda: tiers.compare_tiers(cells, ["always"])) == first
    assert len(emitted) < 2 * count or kind != "numeric"


def test_getting_ready_meets_no_error():
    tier.preload.cache_clear()
    assert tier.preload().result() is None
