"""What native loops guess, hoist or keep in registers must not show."""

import pytest
import tiers
from invariants import failure

from falcon_kernel import Session
from falcon_kernel.native import machine_code


@pytest.mark.parametrize(("type", "bits"), [("HALFWORD", 15), ("INTEGER", 31), ("LONG", 63)])
@pytest.mark.parametrize("sign", [1, -1])
def test_division_by_a_constant_is_exact(type, bits, sign):
    top = 2**bits - 1
    divisors = [d for d in (2, 3, 7, 10, 64, 641, 32749, 1_000_003, 2**31 - 1) if d <= top]
    near = [top // d * d + off for d in divisors for off in (-1, 0)]
    dividends = [sign * n for n in (0, 1, 2, 640, 641, top - 1, top, *near)]
    session = Session(native="always")
    session.run(f"{type} V({len(dividends)})\nLONG Q({len(divisors)},{len(dividends)},2)")
    session["V"] = dividends
    body = " ".join(f". Q({n},K,1)=V(K)/{d} . Q({n},K,2)=_MOD(V(K),{d})" for n, d in enumerate(divisors, 1))
    session.run(f"FOR K=1,{len(dividends)};{{{body}}}")
    assert session["Q"].tolist() == [[[sign * x for x in divmod(abs(n), d)] for n in dividends] for d in divisors]


def test_a_loop_with_negative_dividends_ends_up_native():
    session = Session(native="always")
    assert session.run("FOR K=-900,-1;{. N=N+_MOD(K,3)}\nPRINT N").output == "-900\n"
    assert tiers.report(session) == ["the loop at line 1: ran native"]


@pytest.mark.parametrize("declaration", ["INTEGER K,N,M", "MUTABLE K,N=0,M=0"])
def test_an_error_finds_every_variable_up_to_date(declaration):
    session = Session(native="always")
    error = failure(session, f"{declaration}\nFOR K=1,99;{{. N=N+K\nWHILE M<K,{{. M=M+1 . J=1/(M-40)}}}}")
    assert (error.name, session["K"], session["N"], session["M"]) == ("ZERODIVIDE", 40, 820, 40)


def test_a_callee_that_stops_keeps_what_it_wrote():
    session = Session(native="always")
    session.run(
        "SUBROUTINE. BUMP(N)\n. N=N+1\nIF N=50,{RAISE '$HALF'}\nEND\n"
        "FUNCTION. (INTEGER) TWICE(K)\n. TWICE=K\nCALL BUMP(TWICE)\n. TWICE=2*TWICE\nEND"
    )
    output = session.run("UPON '$HALF',{PRINT 'half'}\nFOR K=1,99;{. N=N+TWICE(K)}\nPRINT N").output
    assert output.split() == ["half", str(100 * 101 - 2)]


def test_a_number_that_a_loop_leaves_alone_stays_shared():
    tiers.compare_tiers(["MUTABLE A=5,B=A,N=0\nFOR K=1,99;{IF K>200,{. A=A+1} . N=N+A+1}"], ["always", "late"])


def test_reals_near_the_largest_are_no_overflow():
    session = Session(native="always")
    session.run("DOUBLE V(100)=8D307\nFOR K=1,100;{. V(K)=V(K)*2}\nFOR K=1,9;{. V=V*1D0}")
    assert session["V"].tolist() == [1.6e308] * 100


def test_code_that_was_not_optimised_is_replaced_if_it_keeps_running(monkeypatch):
    efforts, compiling = [], machine_code.compiling
    monkeypatch.setattr(
        machine_code, "compiling", lambda text, effort: efforts.append(effort) or compiling(text, effort)
    )
    monkeypatch.setattr(tiers.loops, "_LONGEST_HASTY", 5.5e-6)
    with tiers.steady_clock():
        session = tiers.hasty_session()
        session.run("SUBROUTINE ADD(N)\nFOR J=1,1000;{. N=N+J}\nEND")
        for _ in range(9):
            session.run("CALL ADD(N)")
    assert (session["N"], efforts) == (9 * 500_500, [False, True])


def test_the_time_between_calls_is_no_reason_to_compile_a_nest_again(monkeypatch):
    units, compiling = [], machine_code.compiling
    monkeypatch.setattr(machine_code, "compiling", lambda *given: units.append(given) or compiling(*given))
    with tiers.steady_clock(tick=1e-3):
        session = Session(native="auto")
        session.run("SUBROUTINE ADD(N)\nFOR I=1,9;{FOR J=1,1000;{. N=N+J}}\nEND\nMUTABLE M")
        session.run("CALL ADD(N)\nFOR K=1,3000;{. L=_EFAD(M)}\n" * 3)
    assert (session["N"], len(units)) == (27 * 500_500, 1)


def test_a_loop_with_a_long_callee_is_examined_once_while_it_is_not_worth_compiling(monkeypatch):
    rare = " ".join(f". K{n}=N*{n}" for n in range(300))
    text = f"FUNCTION (INTEGER) F(N)\nIF N<0,{{{rare}}}\n. F=N+1\nEND\nWHILE K<300,{{. K=F(K)}}\nPRINT K"
    states, entry_state = [], tiers.entering.Entrance.entry_state
    monkeypatch.setattr(tiers.entering.Entrance, "entry_state", lambda *given: states.append(1) or entry_state(*given))
    with tiers.steady_clock(tick=2e-4):
        assert Session(native="auto").run(text).output == "300\n"
    assert len(states) == 1


def test_a_few_passes_in_a_routine_are_not_compiled_by_themselves():
    with tiers.steady_clock(tick=2e-5):
        session = Session(native="auto")
        session.run("SUBROUTINE ADD(N)\nFOR J=1,5;{. N=N+J}\nEND\nMUTABLE M")
        session.run("FOR K=1,2000;{. L=_EFAD(M) ◊ CALL ADD(N)}")
    assert session["N"] == 2000 * 15 and "ran native" not in " ".join(session._engine.tier.report())


def test_a_loop_that_runs_within_itself_gets_code_for_both_levels(monkeypatch):
    runs, run = [], tiers.entering.Entrance.run
    monkeypatch.setattr(tiers.entering.Entrance, "run", lambda *given: runs.append(1) or run(*given))
    text = "PFUN. (LONG) SUM((INTEGER)K,(EXPRESSION,LONG)TERM)\n. SUM=0\nFOR K=1,200;{. SUM=SUM+TERM}\nEND"
    session = tiers.late_session(1)
    is_warm = session._engine.tier.is_warm  # for the inner level first
    session._engine.tier.is_warm = lambda frame, *rest: is_warm(frame, *rest) and (frame.task.depth > 1 or runs[3:])
    with tiers.steady_clock():
        assert session.run(f"{text}\nINTEGER I,J\nPRINT SUM(I,SUM(J,I*J))").output == f"{20_100**2}\n"
    assert 0 < len(runs) < 20


ARRAYS = """
INTEGER A(90),B(90),O(80),T(9,90),N
DOUBLE X(90),Y(90)
EQUIVALENCE (A(2),O)
. B=_MOD(_IOTA(90)*37,11) . A=B+1 . X=B/7D0 . Y=X+1
MUTABLE M=B,S=M,L=_MQ(A),C=0,D=C
"""
LOOPS = {
    "a running sum": "FOR K=2,90;{. B(K)=B(K-1)+B(K)}",
    "two recurrences": "FOR K=2,90;{. X(K)=X(K-1)/3+Y(K-1) . Y(K)=Y(K-1)*0.5+X(K)}",
    "downward": "FOR K=89,1,-1;{. X(K)=X(K+1)*0.5+X(K)}",
    "down a column": "FOR J=1,90;{FOR K=1,8;{. T(K+1,J)=T(K,J)+B(J)}}",
    "beside another name": "FOR K=2,80;{. A(K)=A(K-1)+1 . O(K-1)=O(K-1)*2-K}",
    "beside a link": "FOR K=2,80;{. A(K)=A(K-1)+1 . L(K)=K}",
    "in a shared array": "FOR K=2,90;{. M(K)=M(K-1)+S(K)}",
    "that overflows": "FOR K=2,90;{. B(K)=B(K-1)*3+1}",
    "from outside the array": "FOR K=1,90;{. B(K)=B(K-1)+1}",
    "a downward shift": "FOR W=1,12;{FOR K=90,W+1,-1;{IF B(K-W)+W>B(K),{. B(K)=B(K-W)+W} . N=K}}",
    "a downward sum": "DOUBLE Z\nFOR K=90,1,-1;{. Z=Z+1/Y(K)}",
    "counts": "FOR K=1,90;{. N=N-B(K) ◊ IF B(K)>4,{. N=N+1} ◊ IF B(K)>40,{. C=C+1}}",
    "a sum that passes the largest on the way": ". N=2147483640 . B=0 . B(41)=9 . B(42)=-9\nFOR K=1,90;{. N=N+B(K)}",
    "either arm": "FOR K=2,90;{IF A(K)=B(K-1),{. M(K)=M(K-1)+1},{. M(K)=_MAX(M(K-1),B(K))}}",
    "read in one arm": "FOR K=2,90;{IF B(K)=4,{. A(K)=0},{. A(K)=A(K-1)+B(K) . N=N+A(K-1)}}",
    "stored in one arm": "FOR K=2,90;{. N=N+B(K-1) ◊ IF B(K)>4,{. B(K)=B(K-1)}}",
    "stored twice": "FOR K=2,90;{. B(K)=B(K-1)+1 ◊ IF B(K)>40,{. B(K)=B(K-1)-30}}",
    "a formula that never changes": "FOR J=0,3;{FOR K=1,90;{. X(K)=X(K)*_SIN(J+0.5D0)+1D0/(2-J) . N=N+90/(J+1)}}",
    "a counter that reaches the largest": "HALFWORD H\nFOR H=32700,32767;{. N=N+1}\nFOR H=-32700,-32768,-7;{. N=N+1}",
    "a search that runs off the end": ". K=1\nFOR J=1,3;{WHILE B(K)<99,{. K=K+1}}",
    "a total in an element": "FOR J=1,9;{FOR K=1,90;{. X(J)=X(J)+T(J,K)+Y(K) . N=N+X(J)}}",
    "a total that the loop also reads as another": "FOR J=1,9;{FOR K=1,90;{. X(J)=X(J)/2+X(K)}}",
    "a running largest": "DOUBLE Z\nFOR K=1,90;{. X(K)=Y(K)*(50-K) . Z=_MAX(Z,X(K)) . N=_MIN(N,4-B(K))}",
    "an arm that must not be read": "FOR K=1,90;{IF B(K)=4,{. A(K)=0},{. A(K)=A(K-1)}}",
}


@pytest.mark.parametrize("loop", LOOPS.values(), ids=LOOPS)
def test_a_loop_over_neighbours_agrees_with_the_interpreter(loop):
    tiers.compare_tiers([ARRAYS + loop], ["always", "late"])


STEADY = {
    "keeps its type": ". X=X+K*0.5D0 . V(K)=X+0",
    "takes another type": ". N=N+1 ◊ IF K=20,{. N=N+X}",
    "becomes an array": "IF K=20,{. X=X+V} . N=N+1",
    "is given to another": ". V(K)=K+1 ◊ IF K=20,{. W=+V}",
    "is given a subscript": ". N=N+1 ◊ IF K=20,{. N(1)=0}",
    "is assigned in one arm": "IF _MOD(K,3)=0,{. N=N+K} . X=X-1",
}


@pytest.mark.parametrize("body", STEADY.values(), ids=STEADY)
def test_a_mutable_that_is_written_where_it_lies(body):
    names = "MUTABLE N=0,X=0D0,V=40 &DIM 0D0,K=0,W,S,T"
    routine = f"SUBROUTINE WORK\nEXTERNAL N,X,V,K,W\nFOR K=1,40;{{{body}}}\nEND"
    tiers.compare_tiers([names, routine, "CALL WORK", "CALL WORK", ". S=N . T=V\nCALL WORK"])


@pytest.mark.parametrize(
    ("loop", "count"),
    [
        ("HALFWORD H\nFOR K=1,20;{FOR H=32700,32767;{. N=N+1}}", 20 * 68),
        (". M=200000\nFOR K=M,1,-1;{. N=N+1}", 200_000),
        ("INTEGER V(16)=1\nFOR L=1,4;{FOR K=1,16,2*L;{. N=N+V(K+L)}}", 8 + 4 + 3 + 2),
        ("INTEGER V(16)=1\nFOR L=1,3;{FOR K=1,16,4;{. N=N+V(K+3)}}", 12),
    ],
)
def test_an_ordinary_loop_fails_no_guess(loop, count):
    session = Session(native="always")
    session.run(loop)
    loops = [profile.loop.native for profile in session._engine.tier.profiles.values() if profile.loop.native]
    assert session["N"] == count
    assert loops and not any(loop.survey.root.code.runnable.wrong_guesses for loop in loops)


@pytest.mark.parametrize("declaration", ["INTEGER K,N,LAST", "MUTABLE K,N,LAST"])
@pytest.mark.parametrize(
    ("loop", "passes", "counter", "error"),
    [
        (". K=1 . LAST=99\nWHILE K<LAST,{. N=N+1 . K=K+1}", 98, 99, None),
        (". K=99 . LAST=0\nUNTIL K<=LAST+1,{. N=N+1 . K=K-7}", 14, 1, None),
        (". K=5 . LAST=0\n7 . N=N+1 . K=K+1\nIF LAST>=K,7", 1, 6, None),
        (". K=1 . LAST=50\nWHILE K<=LAST,{. N=N+1 . LAST=LAST-1 . K=K+1}", 25, 26, None),
        (". K=2147483600 . LAST=2147483647\nWHILE K<=LAST,{. N=N+1 . K=K+1}", 48, 2**31 - 1, "FIXEDOVERFLOW"),
        (". K=1 . LAST=2147483647\nUNTIL K>LAST+1,{. N=N+1 . K=K+1}", 1, 2, "FIXEDOVERFLOW"),
    ],
)
def test_a_loop_that_counts_by_hand(declaration, loop, passes, counter, error):
    session = Session(native="always")
    _, found = tiers.outcome(session, f"{declaration}\n{loop}")
    assert (session["N"], session["K"], found and found[0]) == (passes, counter, error)
