"""Every row of the table of predefined names gives the same bits, conditions and errors in both tiers.

Each is tried on every type and shape that it accepts, in each position. FALCON_TEST_SCALE=100 tries all their
combinations, and every pair of edge values for each.
"""

import itertools
import os
import random
import re
from functools import cache

import invariants
import pytest
import tiers
from operands import CHOICES, EDGE_COUNT, EDGES, OPERANDS, SETUP, Operand

from falcon_kernel import FalconError, Session
from falcon_kernel.native import emission, feedback, loops
from falcon_kernel.predefined.apply import apply
from falcon_kernel.predefined.rows import Elementwise, Function
from falcon_kernel.predefined.table import TABLE
from falcon_kernel.storage.subscripts import Range, select

SCALE = int(os.environ.get("FALCON_TEST_SCALE", "1"))
STATEMENTS_IN_A_LOOP = 60
CONDITIONS = ("ZERODIVIDE", "FIXEDOVERFLOW", "FLOATOVERFLOW", "DOMAIN", "CONVERSION")
CONSTANTS = ["0", "-1", "2", "3", "4", "7", "0.1", "-0.", "!0.1", "'b'"]
ROWS = {name: row for name, row in TABLE.items() if name == row.name and isinstance(row, Elementwise | Function)}
del ROWS["_CLOCK"]

# Rows whose meaning the compiler supplies, and that work on any one value.
SPECIALS = {
    "_": [f"_({type},{{}})" for type in list(EDGES)[:12]],
    "_MQ": ["_MQ({})", "_AM(_MQ({}))"],
    "_TYPE": ["_TYPE({})"],
    "_CTYP": ["_CTYP({})"],
    "_DIM": ["_DIM({})"],
    "_L": ["_L(A={})"],
    "_EACH": ["_EACH(%%S(_STR),{})"],
}
# These take no value, or are about variables, calls, handlers or files. The cases run them in both tiers.
NOT_OF_VALUES = """
    _T _F _I _PI _ADR _CON _EFAD _SHARED _LINKED _FROZEN _ALLOCATED _SELF _PRESENT _NUMBER _SETDIM _RESULT _OPERAND
    _ARGUMENT _EXIT _LOAD _TABLE _SAVE _SEED _ISORT _CLOCK
""".split()  # noqa: SIM905


def test_every_row_is_accounted_for():
    assert {row.name for row in TABLE.values()} == {*ROWS, *SPECIALS, *NOT_OF_VALUES}


@cache
def session_for(tier):
    session = Session(native="off")
    session.run(SETUP + "\nINTEGER DONE,MET\nMUTABLE OUT(1),KNOWN,PLAN")
    session._engine.tier.mode = tier
    return session


@cache
def harmless_values():
    session = session_for("off")
    variables = session._engine.variables()

    def value(operand):
        whole = variables[operand.name].place.read()
        return select("", whole, (1, *[Range(None, None)] * (len(whole.shape) - 1)))

    return session._engine.perform(lambda _: {operand: value(operand) for operand in OPERANDS})


def accepted(row, count):
    """The combinations of operands that a row does not refuse outright."""
    values = harmless_values()

    def accepts(operands):
        given = [values[each] for each in operands]
        try:
            if isinstance(row, Elementwise) and all(each.type.is_simple for each in given):
                return row.resolve(*[each.type for each in given]) is not None
            return (apply(row, given) if isinstance(row, Elementwise) else row.run(*given)) is not None
        except FalconError as error:
            return error.name in CONDITIONS

    shapes = ("scalar", "vector") if isinstance(row, Elementwise) else ("scalar", "vector", "short", "matrix")
    operands = [each for each in OPERANDS if each.shape in shapes]
    candidates = list(itertools.product(operands, repeat=min(count, 2)))
    if count == 3:  # the last is like the second, or is a number
        thirds = [(*pair, last) for pair in candidates for last in {pair[1], Operand("INTEGER", "scalar")}]
        candidates = sorted(thirds)
    return session_for("off")._engine.perform(lambda _: list(filter(accepts, candidates)))


def covering(combinations, chance, traits):
    """Enough of them to have every trait, with those of one type and shape first, and a few more."""
    chosen, seen, mixed = [], set(), chance.sample(combinations, len(combinations))
    for each in sorted(mixed, key=lambda each: len(set(each)) > 1):
        if not seen.issuperset(traits(each)):
            chosen.append(each)
            seen.update(traits(each))
    return list(dict.fromkeys([*chosen, *mixed[: 2 * SCALE**2]]))


def every_type_and_every_shape(operands):
    return [(position, trait) for position, operand in enumerate(operands) for trait in operand]


def every_type_in_every_shape(operands):
    return list(enumerate(operands))


def applied(name, arguments):
    if name.startswith("_"):
        return f"{name}({','.join(arguments)})"
    if name.startswith("prefix "):
        return f"{name.removeprefix('prefix ')}({arguments[0]})"
    return f"({arguments[0]}) {name} ({arguments[1]})"


class Batch:
    """Statements, and the edges that each is to be tried on. One loop runs them all, a trial at each pass."""

    def __init__(self, chance):
        self.chance, self.trials = chance, {}

    def add(self, statement, edges, most):
        """`edges` gives, for each operand that varies, the subscripts that it may have."""
        every = list(itertools.product(*[range(EDGE_COUNT)] * len(edges)))
        chosen = [every[0], *self.chance.sample(every[1:], min(most * SCALE, len(every) - 1))]
        for number, picks in enumerate(chosen):
            half = number % 2 * EDGE_COUNT
            subscripts = [first + half + pick for first, pick in zip(edges, picks, strict=True)]
            self.trials.setdefault(statement, []).append([*subscripts, 1, 1, 1][:3])

    def add_forms(self, form, combinations, static_traits):
        """`form` makes an expression of the operands' texts. Static ones need code for each combination."""
        for number, operands in enumerate(covering(combinations, self.chance, static_traits)):
            texts = [each.chosen(subscript) for each, subscript in zip(operands, "IJK", strict=False)]
            is_plain = len(set(operands)) == 1 and operands[0].shape == "scalar"
            if is_lowered(form(texts)):
                self.add(f". OUT(1)={form(texts)}", [1] * len(operands), 20 if is_plain else 6)
                if texts and number < SCALE:  # a MUTABLE whose kind is known
                    self.add(f". KNOWN={texts[0]} . OUT(1)={form(['KNOWN', *texts[1:]])}", [1] * len(operands), 6)
        for operands in covering(combinations, self.chance, every_type_in_every_shape):
            starts = [1 + CHOICES * OPERANDS.index(each) for each in operands]
            texts = [f"ANY({subscript})" for subscript in "IJK"[: len(operands)]]
            self.add(f". OUT(1)={form(texts)}", starts, 8 if all(each.shape == "scalar" for each in operands) else 1)

    def add_constants(self, form, combinations):
        firsts = sorted({operands[0] for operands in combinations if len(operands) == 2})
        for operand, constant in self.chance.sample(
            pairs := list(itertools.product(firsts, CONSTANTS)), min(len(pairs), 2 * SCALE)
        ):
            if is_lowered(text := form([operand.chosen("I"), constant])):
                self.add(f". OUT(1)={text}", [1], EDGE_COUNT)
                self.add(f". OUT(1)={form(['ANY(I)', constant])}", [1 + CHOICES * OPERANDS.index(operand)], 4)

    def compare(self):
        statements = list(self.trials)
        for first in range(0, len(statements), STATEMENTS_IN_A_LOOP):
            some = statements[first : first + STATEMENTS_IN_A_LOOP]
            plan = [[number, *trial] for number, each in enumerate(some, 1) for trial in self.trials[each]]
            expected = transcript(session_for("off"), some, plan)
            for wanted, found, trial in zip(expected, transcript(session_for("always"), some, plan), plan, strict=True):
                is_out_of_room = wanted.strip() == "LIMIT"  # native code may need less
                assert found == wanted or is_out_of_room, f"{some[trial[0] - 1]} with I,J,K={trial[1:]}"
            assert any("ran native" in line for line in tiers.report(session_for("always")))
        invariants.check(session_for("always"))


def transcript(session, statements, plan):
    """What each trial prints, or its error. The loop goes on from the next trial after one."""
    names = sorted({*re.findall(r"\b(?:SCALAR|VECTOR|SHORT|MATRIX)\d+", "".join(statements))})
    handlers = "".join(f"UPON '{name}',{{. MET=_MOD(MET*7+{n},9973)}}\n" for n, name in enumerate(CONDITIONS, 1))
    session["PLAN"] = plan
    session.run(f"""CALL _SEED(1) . KNOWN=0 . DONE=0 . PLAN=_(INTEGER,PLAN)
        SUBROUTINE. TRIALS
        EXTERNAL {",".join([*names, "ANY,OUT,KNOWN,PLAN,DONE,MET"])}
        {handlers}
        WHILE DONE<_SIZE(PLAN,1),{{
          . MET=0 . DONE=DONE+1 . N=PLAN(DONE,1) . I=PLAN(DONE,2) . J=PLAN(DONE,3) . K=PLAN(DONE,4)
          ON N,{",".join(f"{{{each}}}" for each in statements)}
          . KNOWN=0
          IF _SIZE(OUT(1))>400,{{. OUT(1)=_DIM(OUT(1))}}
          PRINT MET,_CTYP(OUT(1)),_RANK(OUT(1)),OUT(1),'◊'}}
        END""")
    text = ""
    while True:
        output, error = tiers.outcome(session, "CALL TRIALS")
        text += output
        if error is None:
            return text.split("◊")[:-1]
        text += f"{error[0] if error[0] == 'LIMIT' else error}◊"


def is_lowered(expression):
    """Whether the compiler takes it with static operands."""
    return tiers.outcome(session_for("off"), f"IF _F,{{. I=1 . J=1 . K=1 . OUT(1)={expression}}}")[1] is None


@pytest.fixture(autouse=True)
def sessions(monkeypatch):
    monkeypatch.setenv("FALCON_MEMORY_LIMIT", "8000000")
    # Or the loop would be compiled again and again, for what its latest trials were like.
    for module in (loops, emission):
        monkeypatch.setattr(module, "MANY_FAILED_CHECKS", 1 << 60)
    monkeypatch.setattr(feedback, "_ENOUGH", 0)
    for session in map(session_for, ("off", "always")):
        if "ANY" not in session:
            copies = [f". ANY({CHOICES * number}+K)={operand.chosen('K')}" for number, operand in enumerate(OPERANDS)]
            session.run(f"MUTABLE ANY({CHOICES * len(OPERANDS)})\nFOR K=1,{CHOICES};{{{' '.join(copies)}}}")


@pytest.mark.parametrize("name", ROWS)
def test_a_row(name):
    row, batch = ROWS[name], Batch(random.Random(name))
    traits = every_type_in_every_shape if isinstance(row, Elementwise) else every_type_and_every_shape
    for count in range(row.fewest, (2 if row.most > 3 or name == "_OUTER" else row.most) + 1):
        combinations = accepted(row, count)
        batch.add_forms(lambda texts: applied(name, texts), combinations, traits)
        batch.add_constants(lambda texts: applied(name, texts), combinations)
    assert batch.trials, "it accepts none of the operands, so they need more kinds"
    batch.compare()


@pytest.mark.parametrize("name", SPECIALS)
def test_a_special_row(name):
    batch = Batch(random.Random(name))
    for form in SPECIALS[name]:
        operands = [(each,) for each in OPERANDS if each.shape in ("scalar", "vector")]
        batch.add_forms(
            lambda texts, form=form: form.format(*texts),
            operands,
            every_type_and_every_shape if len(SPECIALS[name]) < 3 else lambda _: [],
        )
    batch.compare()
