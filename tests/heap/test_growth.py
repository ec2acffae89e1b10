"""Appending moves its target only now and then, and a look at a long text brings out no more than is asked for."""

import invariants
import pytest

from falcon_kernel import Session
from falcon_kernel.heap.rules import boundary, routes, shapes, text
from falcon_kernel.lowlevel import memory

SETUP = """
STRUCTURE /P/ (STRING)S,(MUTABLE)M; R,RS(2)
FUNCTION (INTEGER) F(K)
  . F=K
END
STRING S=_(CHAR*70000,''),T(2)=S
STRING (TRAILED) UNDONE=S
MUTABLE V=_IOTA(9),D=_A(1D0),W=_A("w"),NEST=_AM(1),RECORDS=_A(R),M=S,IN=_AM(V+1,S,RS(1))
LIST L=_L(A=V+1)
. R.S=S . R.M=V+1 . IN(3).S=S
"""


@pytest.fixture
def bytes_moved(checked_memory, monkeypatch):
    """Counts what the uncompiled rules copy, and what they give to Python."""
    sizes = []
    for module in (shapes, text, routes):
        monkeypatch.setattr(module, "copy_bytes", lambda *given: sizes.append(given[2]) or memory.copy_bytes(*given))
    for module in (boundary, routes):
        monkeypatch.setattr(
            module, "python_text", lambda *given: sizes.append(4 * given[1]) or memory.python_text(*given)
        )
    return sizes


@pytest.mark.parametrize(
    "statement",
    [
        "V=_CAT(V,I)", "V=_CAT(V,V(I)+1,2)", "V=_CAT(V,V(1:2))", "V=_CAT(V,F(I))", "D=_CAT(D,I)", "D=_CAT(D,0.1)",
        "W=_CAT(W,_STR(I))", "NEST=_CAT(NEST,I)", "NEST=_CAT(NEST,_AM(D))", "RECORDS=_CAT(RECORDS,RS(1))",
        "IN(1)=_CAT(IN(1),I)", "L('A')=_CAT(L('A'),I)", "R.M=_CAT(R.M,I)",
    ],
)  # fmt: skip
def test_vectors_grow_in_place(statement, bytes_moved):
    session, count = Session(native="off"), 150
    session.run(SETUP)
    bytes_moved.clear()
    session.run(f"FOR I=1,{count};{{. {statement}}}")
    assert 4 * count <= sum(bytes_moved) < 100 * count
    assert int(session.run(f"PRINT _SIZE({statement.partition('=')[0]})").output) > count


@pytest.mark.parametrize("name", ["S", "T(2)", "R.S", "M", "IN(2)", "IN(3).S"])
def test_long_texts(name, bytes_moved):
    session = Session(native="off")
    session.run(SETUP)
    bytes_moved.clear()
    session.run(f"FOR I=1,40;{{. {name}={name}+'a'+_STR(I) . K=_LEN({name}) . T(1)={name}(K:K)+_SUBSTR({name},K-2,2)}}")
    assert 0 < sum(bytes_moved) < 3 * 4 * 70_000
    assert session["T"][0] == "0a4"


CALLS = """
FUNCTION (STRING) WORD(K)
  . WORD='w'
END
FUNCTION (MUTABLE) ANYTHING(K)
  . ANYTHING="w"
END
SUBROUTINE ADD((MUTABLE)P)
  . P=P+WORD(1)
END
"""


@pytest.mark.parametrize(
    ("name", "statement"),
    [
        *[(name, f". {name}={name}+WORD(I)") for name in ("S", "T(2)", "R.S", "M", "IN(2)", "IN(3).S", "T(F(2))")],
        *[(name, f". {name}={name}+''+ANYTHING(I)+ANYTHING(I)(2:)") for name in ("S", "M")],
        ("M", "CALL ADD(M)"),
        *[
            (name, f"TRY {{. {name}={name}+'no' ◊ FAIL}},{{. {name}={name}+'' . {name}={name}+WORD(I)}}")
            for name in ("M", "UNDONE", "IN(2)", "IN(3).S")
        ],
    ],
)
def test_long_texts_with_calls_and_choices(name, statement, bytes_moved):
    session = Session(native="off")
    session.run(SETUP + CALLS)
    bytes_moved.clear()
    session.run(f"FOR I=1,40;{{{statement}}}")
    assert 0 < sum(bytes_moved) < 5 * 4 * 70_000
    assert session.run(f"PRINT _LEN({name}),{name}(70000:)=' '+_JOIN(40 &DIM 'w','')").output.split() == ["70040", "_T"]


@pytest.mark.parametrize("name", ["V", "IN(1)", "NEST"])
def test_a_vector_grows_in_place_in_each_try(name, bytes_moved):
    session, count = Session(native="off"), 150
    session.run(SETUP)
    bytes_moved.clear()
    session.run(f"FOR I=1,{count};{{TRY {{. {name}=_CAT({name},0) ◊ FAIL}},{{. {name}=_CAT({name},F(I))}}}}")
    assert 4 * count <= sum(bytes_moved) < 100 * count
    assert session.run(f"PRINT _ALL({name}(_SIZE({name})-{count - 1}:)=_IOTA({count}))").output.split() == ["_T"]


@pytest.mark.parametrize("tier", ["off", "always"])
@pytest.mark.parametrize(
    ("statements", "lengths"),
    [
        (". UNDONE=UNDONE+'ab' . S=UNDONE", [70_000, 70_002]),
        (". UNDONE=UNDONE+'ab' . R.S=UNDONE . RS(1)=R . UNDONE=UNDONE+'c' . S=RS(1).S", [70_000, 70_002]),
        (". UNDONE=UNDONE+'ab' . UNDONE='c' . UNDONE=UNDONE+S . S=UNDONE(2:)", [70_000, 70_000]),
        ("TRY {. UNDONE=UNDONE+'ab'} ◊ TRY {. UNDONE=UNDONE+'c' ◊ FAIL},{. S=UNDONE+''}", [70_000, 70_002]),
        (". UNDONE=UNDONE+'ab' . UNDONE(1:1)='c' . S=UNDONE", [70_000, 70_002]),
    ],
)
def test_fail_cuts_off_only_the_trailed_string(tier, statements, lengths):
    session = Session(native=tier)
    session.run(SETUP + f". UNDONE=UNDONE+''\nFOR I=1,3;{{TRY {{{statements} ◊ FAIL}},{{CONTINUE}}}}")
    assert ([len(session["UNDONE"]), len(session["S"])], session["UNDONE"].strip()) == (lengths, "")
    invariants.check(session)
