"""What the native tier takes on, and that it gets those things right where random programs seldom go."""

import math
import sys
from pathlib import Path

import invariants
import numpy as np
import pytest
from invariants import failure
from tiers import late_session, steady_clock

from falcon_kernel import Session

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def run(text, native="always", **options):
    """The words that a program prints, and the tier's report on its loops."""
    session = Session(native=native)
    with steady_clock():  # the report tells of what took long
        output = session.run(text, **options).output
    invariants.check(session)
    return output.split(), [line for line in session._engine.tier.report() if not line.startswith("compiling")]


WHOLLY_NATIVE = {
    "GO_TO": (". K=0\n1 . K=K+1 . N=N+K\nIF K<1000,1\nPRINT N", [500500]),
    "REPEAT": ("1 FOR K=1,1000\n. N=N+K\nREPEAT 1\nPRINT N", [500500]),
    "GOSUB": ("FOR K=1,1000;{GOSUB 1}\nPRINT N\nSTOP\n1 . N=N+K\nRETSUB", [500500]),
    "complex": ("DCX Z=1\nFOR K=1,1002;{. Z=Z*!1}\nPRINT _RE(Z)", [-1.0]),
    "changing types": (
        "MUTABLE M\nFOR K=1,99;{. M=K . M=M/2. . M=_A(M,K) . N=N+M(2) . M='ab'}\nPRINT N,M",
        [4950, "ab"],
    ),
    "text": (
        "STRING S\nFOR K=1,30;{. S=S+_STR(K-5)}\nPRINT S",
        ["".join(str(k - 5) for k in range(1, 31))],
    ),
    "characters": (
        "CHARACTER C(5)\nFOR K=1,5;{. C(6-K)=_UPPER(_SUBSTR('talon',K,1))}\nPRINT C",
        list("NOLAT"),
    ),
    "PRINT": ("FOR K=1,4;{PRINT K*K,'x'}", [1, "x", 4, "x", 9, "x", 16, "x"]),
    "ranges": ("INTEGER V(5)=_A(1,0,0,0,0)\nFOR K=1,4;{. V(2:5)=V(2:5)+V(1:4)}\nPRINT V", [1, 4, 6, 4, 1]),
    "records": (
        "STRUCTURE /R/ (INTEGER)A; T,V(2)\n. V(1).A=7\nFOR K=1,3;{. T=V(1) . V(1)=V(2) . V(2)=T}\nPRINT V.A",
        [0, 7],
    ),
    "a nest": ("MUTABLE L=0\nFOR K=1,50;{. L=_AM(K,L) . N=N+L(1)}\nPRINT N,L(2)(2)(1)", [1275, 48]),
    "an array expression as an argument": (
        "DEFINE (REAL) LAST((REAL)V())=V(_SIZE(V))\nFOR K=1,9;{. N=N+LAST(2*_CAT(_IOTA(K),K))}\nPRINT N",
        [90],
    ),
    "a work array": (
        "FUNCTION. (INTEGER) F(N)\nINTEGER W(N)=_IOTA(N)\n. F=_SUM(W)\nEND\nFOR K=1,9;{. N=N+F(K)}\nPRINT N",
        [165],
    ),
    "elements of a MUTABLE as arguments": (
        "IMPLICIT (MUTABLE)A:Z\nSUBROUTINE SWAP(A,B)\n. T=A . A=B . B=T\nEND\n"
        ". V=_IOTA(6)\nFOR K=1,3;{CALL SWAP(V(K),V(7-K))}\nPRINT V",
        [6, 5, 4, 3, 2, 1],
    ),
    "a predefined function through a variable": (
        "SUBPROGRAM (FUNCTION) F\n. F=%%S(_SQR)\nFOR K=1,9;{. N=N+F(K*K)}\nPRINT N",
        [45],
    ),
    "infinities": (
        "UPON 'ZERODIVIDE',*\n. BIG=1./0\nFOR K=1,99;{. X=_MIN(BIG+K,X+1)}\nPRINT X",
        [99.0],
    ),
    "layouts": (
        "INTEGER A(4),B(4,2),F(4),C,D,E\nCHARACTER T(4)\nINTERLEAVE A(1),B(1,),T(1)\nFOLLOW (A(1),F(1))\n"
        "COMMON /X/ C\nEQUIVALENCE (D,E)\nINTEGER (ALLOCATED) W(4)\nOBTAIN W\n"
        "SUBROUTINE BUMP(N())\nCOMMON /X/ KOUNT\n. N(2)=N(2)+1 . KOUNT=KOUNT+1\nEND\n"
        "FOR K=1,4;{. A(K)=K . T(K)=_STR(K) . D=E+F(K) . W(K)=_(INTEGER,T(K)) ◊ CALL BUMP(B(K,))}\nPRINT C,D,W,B(,2)",
        [4, 10, 1, 2, 3, 4, 1, 1, 1, 1],
    ),
    "addresses": (
        'STRUCTURE /R/ (INTEGER)A,(LONG)NEXT; V(5)\nADDRESS(&"R") P\nADDRESS(INTEGER) Q\nINTEGER N\n'
        "FOR K=1,5;{. P=_ADR(V(K)) . _CON(P).A=K . Q=_ADR(N) . _CON(Q)=N+_CON(P).A . M=M+N}\nPRINT N,M",
        [15, 35],
    ),
    "OBTAIN and FREE": (
        "INTEGER (ALLOCATED) W(K)=K\nFOR K=1,9;{IF _ALLOCATED(W),{FREE W} ◊ OBTAIN W ◊ . N=N+_SUM(W)}\nPRINT N,W(9)",
        [285, 9],
    ),
    "QUAD": ("QUAD Q\nFOR K=1,100;{. Q=Q+2Q0^(-K)}\nPRINT _(INTEGER,(1-Q)*2Q0^110)", [1024]),
    "an operator on arrays": (
        "OPERATOR (INTEGER) = (INTEGER) A &.GAP. (INTEGER) B\n. GAP=_ABS(A-B)\nEND\nMUTABLE M=_A(1,5)\n"
        "FOR K=1,3;{. N=N+_SUM(M &.GAP. K)+_SUM(_A(K,0) &.GAP. M)}\nPRINT N",
        [30],
    ),
    "texts that are no numbers": (
        "UPON 'CONVERSION',{. _RESULT=10}\nMUTABLE W=_SPLIT('1 x 2')\nFOR K=0,89;{. N=N+_(INTEGER,W(1+K/30))}\nPRINT N",
        [390],
    ),
    "subscripts out of range": (
        "INTEGER V(5)=1\nUPON 'SUBSCRIPTRANGE',9\nFOR K=0,99;{. N=N+V(_MOD(K,10))\n9 CONTINUE}\nPRINT N",
        [50],
    ),
    "an element of what the call changes": (
        "MUTABLE UP=_CAT(1,_IOTA(8))\nFUNCTION. (MUTABLE) ROOT((MUTABLE)X)\nEXTERNAL UP\n"
        "IF UP(X)<>X,{. UP(X)=_SELF(UP(X))}\n. ROOT=UP(X)\nEND\nFOR K=1,3;{. N=ROOT(3*K)}\nPRINT _SUM(UP)",
        [9],
    ),
    "TRY": ("INTEGER (TRAILED) T\nFOR K=1,9;{TRY {. T=T+K ◊ IF K>4,{FAIL}},{. N=N+1}}\nPRINT T,N", [10, 5]),
}


@pytest.mark.parametrize(("text", "expected"), WHOLLY_NATIVE.values(), ids=WHOLLY_NATIVE)
def test_a_loop_runs_wholly_native(text, expected):
    words, report = run(text)
    assert words == [str(item) for item in expected]
    assert [line.partition(": ")[2] for line in report] == ["ran native"]


def test_calls_through_a_variable_follow_it():
    session = Session(native="always")
    session.run(
        "DEFINE (LONG) SQUARE((LONG)K)=K*K\nDEFINE (LONG) CUBE((LONG)K)=K*K*K\n"
        "FUNCTION (LONG) TOTAL((FUNCTION)F)\n. TOTAL=0\nFOR K=1,100;{. TOTAL=TOTAL+F(K+0)}\nEND"
    )
    assert session.run("PRINT TOTAL(%%S(SQUARE)),TOTAL(%%S(CUBE))").output.split() == ["338350", str(5050**2)]
    assert session.run("PRINT TOTAL(%%S(CUBE))").output.split() == [str(5050**2)]
    assert "the loop at line 5 of TOTAL: ran native" in session._engine.tier.report()
    session.run("DEFINE (LONG) CUBE((LONG)K)=K")
    assert session.run("PRINT TOTAL(%%S(CUBE))").output.split() == ["5050"]


@steady_clock()
def test_the_report_says_why_a_loop_was_interpreted():
    (session := late_session()).run("MUTABLE M\nFOR K=1,300;{. N=_EFAD(M)}")
    assert session._engine.tier.report() == ["the loop at line 2: interpreted, because of line 2: it takes an address"]


@steady_clock()
def test_a_loop_that_only_calls_python_goes_back_to_the_interpreter():
    session = late_session()
    session.run("QUAD Q(2)\nFOR K=1,5000;{. Q=Q+K}")
    assert session.run("PRINT Q(1)=5000*5001/2").output == "_T\n"
    session.run("FOR K=1,5000;{. Q=Q+K}")
    assert "mostly interpreted, because of + at line 1, which needs Python" in session._engine.tier.report()[0]


@pytest.mark.parametrize("value", ["_AM(K,_A(K))", "_L(A=K)", "_SPLIT(_STR(K))"])
@steady_clock()
def test_a_nest_that_an_earlier_cell_made_is_replaced_natively_and_keeps_its_address(value):
    session = Session(native="always")
    address = session.run(f"MUTABLE M\n. K=0 . M={value}\nPRINT _EFAD(M)").output
    result = session.run(f"FOR K=1,99;{{. M={value}}}\n. K=99\nPRINT _EFAD(M)\nPRINT _SAME(M,{value})")
    assert result.output == address + "_T\n"
    assert session._engine.tier.report()[0].endswith(": ran native")
    invariants.check(session)


def test_use_after_a_native_free_names_the_line():
    error = failure(Session(native="always"), "REAL (ALLOCATED) W(3)\nFOR K=1,9;{OBTAIN W\nFREE W\nIF K=7,{. W(1)=0}}")
    assert error.name == "ADDRESS" and error.message.startswith("W has no storage, because line 3 of")


@pytest.mark.parametrize(("type", "bits"), [("REAL", 24), ("DOUBLE", 53)])
def test_a_quad_is_rounded_to_the_nearest_or_the_even(type, bits):
    text = f"LONG R(16)\nFOR K=1,16;{{. R(K)=-_({type},-2Q0^{bits}-K/2Q0)-2Q0^{bits}}}\nPRINT R"
    for tier in ("off", "always"):
        assert run(text, tier)[0] == [str(2 * round(k / 4)) for k in range(1, 17)]


def test_the_report_tells_of_checks_that_keep_failing():
    _, (line,) = run("UPON 'ZERODIVIDE',{PRINT K}\nFOR K=1,99;{. N=K/N}")
    assert line.startswith("the loop at line 2: ran native, but for line 2, as it met a condition")


@pytest.mark.parametrize("type", ["REAL", "DOUBLE"])
def test_a_sum_is_rounded_as_numpy_rounds_it(type):
    session = Session(native="always")
    session.run(f"{type} V(9000),S(9000)")
    session["V"] = numbers = np.random.default_rng(1).normal(0, 1e6, 9000).astype(session["V"].dtype)
    session.run("FOR N=1,9000,7;{. S(N)=_SUM(V(1:N))}")
    sums = [np.add.reduce(numbers[:n], dtype=np.float64).astype(numbers.dtype) for n in range(1, 9001, 7)]
    assert session["S"][::7].tolist() == sums


@pytest.mark.parametrize("type", ["REAL", "DOUBLE"])
@pytest.mark.parametrize("count", [3, 7, 8])
def test_so_is_a_sum_of_known_length(type, count):
    session = Session(native="always")
    session.run(f"{type} V(200,{count}),S(200)")
    session["V"] = rows = np.random.default_rng(1).normal(0, 1e6, (200, count)).astype(session["V"].dtype)
    session.run("FOR N=1,200;{. S(N)=_SUM(V(N,))}")
    assert session["S"].tolist() == [np.add.reduce(row, dtype=np.float64).astype(rows.dtype) for row in rows]


def test_a_vectorised_loop_stops_at_the_element_that_fails():
    session = Session(native="always")
    error = failure(session, "DOUBLE V(3000)\nFOR K=1,3000;{. V(K)=1D0/(K-1500)}")
    assert (error.name, session["K"]) == ("ZERODIVIDE", 1500)
    assert session["V"].tolist() == [1 / (k - 1500) for k in range(1, 1500)] + [0] * 1501


def test_a_hoisted_check_fails_only_when_its_subscript_is_reached():
    session = Session(native="always")
    error = failure(session, "INTEGER V(500)\nFOR K=1,900;{. V(K)=K}")
    assert (error.name, session["K"], session["V"].sum()) == ("SUBSCRIPTRANGE", 501, 500 * 501 // 2)


def test_a_failed_array_statement_leaves_its_target():
    session = Session(native="always")
    error = failure(session, "INTEGER V(40)=_IOTA(40)\nFOR K=1,99;{. V=V*2}")
    assert (error.name, session["K"]) == ("FIXEDOVERFLOW", 26)
    assert session["V"].tolist() == [n << 25 for n in range(1, 41)]


def test_the_depth_of_calls_is_limited_as_in_the_interpreter():
    session = Session(native="always")
    session.run("FUNCTION. (INTEGER) DOWN(N)\nIF N>1,{. DOWN=1+_SELF(N-1)},{. DOWN=1}\nEND")
    assert session.run("PRINT DOWN(50000)").output == "50000\n"
    assert failure(session, "PRINT DOWN(50001)").name == "LIMIT"


def test_large_frames_do_not_overrun_the_stack():
    words, _ = run(
        "SUBROUTINE. WORK(N)\nDOUBLE A(8000)\n. A(1+_MOD(N,8000))=1 . N=A(1+_MOD(N,7999))\nEND\n"
        "FUNCTION. (INTEGER) DOWN(N)\n. J=N\nCALL WORK(J)\nIF N>0,{. DOWN=J+NEXT(N-1)}\nEND\n"
        "FUNCTION. (INTEGER) NEXT(N)\n. NEXT=DOWN(N)\nEND\nPRINT DOWN(5000)"
    )
    assert words == ["5000"]


def test_a_text_grows_long():
    words, _ = run("STRING S,T\nFOR K=1,300000;{. T='<'+_STR(K)+'>' . S=S+T}\nPRINT _LEN(S),_SUBSTR(S,_LEN(S)-15)")
    assert words == [str(sum(len(str(k)) + 2 for k in range(1, 300_001))), "<299999><300000>"]


def test_texts_that_start_alike_grow_apart():
    words, _ = run("STRING A,B,C\nFOR K=1,3;{. A='x'+_STR(K) . B=A+'b' . C=A+'c' ◊ PRINT A,B,C}")
    assert words == [f"x{k}{end}" for k in (1, 2, 3) for end in ("", "b", "c")]


def test_output_keeps_its_order_and_survives_an_error():
    error = failure(Session(native="always"), "FOR K=1,9000;{PRINT K ◊ IF _MOD(K,1000)=0,{PRINT K:I6} . N=1/(K-8500)}")
    assert error.output.split() == [str(k) for k in range(1, 8501) for _ in range(1 + (k % 1000 == 0))]


@pytest.mark.parametrize("size", [100_000, 1_200_000])
def test_a_fused_formula_is_numpys(size):
    session = Session()
    session["A"] = a = np.arange(size) / 7
    session.run("MUTABLE Y=A*A-_SQR(A)/(2+1)+_IOTA(_SIZE(A))")
    assert (session["Y"] == a * a - np.sqrt(a) / 3 + np.arange(1, size + 1)).all()
    session.run("UPON 'ZERODIVIDE',{. _RESULT=5}\n. Y=1/(1/(A-A(_SIZE(A)))*2)")
    assert session["Y"][-1] == 1 / 5


@pytest.mark.parametrize("path", sorted((BENCHMARKS / "programs").glob("*.falcon")), ids=lambda path: path.stem)
def test_a_benchmark_agrees_with_python(path, monkeypatch):
    monkeypatch.setattr("sys.path", [str(BENCHMARKS), *sys.path])
    import peers

    name = path.stem.removesuffix("-mutable").removesuffix("-records").replace("-", "_")
    size = {"stencil": 1, "distance": 1, "fft": 2, "queens": 6, "lists": 3000, "lists_kept": 3000}.get(name, 40)
    (answer,), _ = run(path.read_text(encoding="utf-8"), input=str(size))
    assert math.isclose(float(answer), getattr(peers, name)(size), rel_tol=1e-12)
