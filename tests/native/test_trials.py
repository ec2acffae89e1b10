"""A run whose real arithmetic has no tests still stops where the interpreter would, with the same storage."""

import pytest
import tiers
from invariants import failure

from falcon_kernel import Session
from falcon_kernel.native import trials

DECLARATIONS = ["DOUBLE X,Y,V(40)\nINTEGER K,N", "MUTABLE X=0D0,Y=0D0,V=40 &DIM 0D0,K=0,N=0"]


@pytest.fixture
def undone(monkeypatch):
    backups, put_back = [], trials.Backup.put_back
    monkeypatch.setattr(trials.Backup, "put_back", lambda backup: backups.append(backup) or put_back(backup))
    return backups


@pytest.mark.parametrize("declaration", DECLARATIONS)
def test_an_overflow_is_met_in_its_own_pass(declaration, undone):
    session = Session(native="always")
    error = failure(session, f"{declaration}\n. X=1D0\nFOR K=1,40;{{. N=N+1 . V(K)=V(K)+1 . X=X*2D0^100}}")
    assert (error.name, session["N"], session["X"], len(undone)) == ("FLOATOVERFLOW", 11, 2.0**1000, 1)
    assert session["V"].tolist() == [1] * 11 + [0] * 29


@pytest.mark.parametrize("declaration", DECLARATIONS)
def test_a_loop_that_only_an_overflow_can_end(declaration):
    session = Session(native="always")
    error = failure(session, f"{declaration}\n. X=1D0\nWHILE X>0,{{. X=X*2}}")
    assert (error.name, session["X"]) == ("FLOATOVERFLOW", 2.0**1023)


@pytest.mark.parametrize("declaration", DECLARATIONS)
@pytest.mark.parametrize(
    ("statements", "condition"),
    [
        (". X=1D300 . Y=X*X . Y=0D0", "FLOATOVERFLOW"),
        (". X=1D300 . Y=1/(X*X)", "FLOATOVERFLOW"),
        (". X=1D300 . V(1)=X+X*K*1D9 . V(1)=0", "FLOATOVERFLOW"),
        (". X=1D300 ◊ IF X*X>0,{. N=0}", "FLOATOVERFLOW"),
        (". X=1D300 . SINGLE=X . SINGLE=0", "FLOATOVERFLOW"),
        (". X=1D300 . Y=_ABS((X+_I)*(X+_I))", "FLOATOVERFLOW"),
        (". X=-1D0 . Y=_SQR(X) . Y=0D0", "DOMAIN"),
        (". X=0D0 . Y=X/X . Y=0D0", "ZERODIVIDE"),
        (". X=0D0 . Y=ENDLESS/X", "ZERODIVIDE"),
    ],
)
def test_a_result_that_is_constant_or_unused_still_raises_its_condition(declaration, statements, condition):
    session = Session(native="always")
    session["ENDLESS"] = float("inf")
    error = failure(session, f"{declaration}\nFOR K=1,40;{{. N=N+1 ◊ IF K=30,{{. V(K)=1 ◊ {statements}}}}}")
    assert (error.name, session["K"], session["N"]) == (condition, 30, 30)


@pytest.mark.parametrize(
    ("declaration", "statement"),
    [
        ("STRUCTURE /P/ (INTEGER)N,(STRING)TAG; A(40)", "M(K).N=M(K).N+1"),
        ("CHARACTER*3 A(40)", "M(K)='abc'"),
        ("ADDRESS A(40)", "M(K)=K"),
    ],
)
def test_an_array_of_any_type_is_taken_back(declaration, statement, undone):
    tiers.compare_tiers(
        [f"{declaration}\nMUTABLE M=A\nDOUBLE X=1\nFOR K=1,40;{{. {statement} . X=X*1D30}}"], ["always"]
    )
    assert undone


def test_what_a_callee_wrote_is_taken_back(undone):
    routine = "SUBROUTINE. STEP((DOUBLE)W(),K)\nDOUBLE OWN(3)\n. OWN(2)=K . W(K)=W(K)+OWN(2)*10D0^(9*K)*1D9\nEND"
    tiers.compare_tiers([routine, "DOUBLE V(40)\nCALL STEP(V,1)\nFOR K=1,40;{CALL STEP(V,K)}"])
    assert undone


def test_a_shared_number_stays_shared_if_the_failure_comes_before_its_assignment(undone):
    tiers.compare_tiers(["MUTABLE A=5,B=A\nDOUBLE X=1D300\nFOR K=1,99;{. X=X*10 ◊ IF K>50,{. A=A+1}}"], ["always"])
    assert undone


def test_gaps_in_the_data_need_no_second_try(undone):
    session = Session(native="always")
    session["V"] = [1.0, float("nan"), float("inf")] * 20
    session.run("FOR K=1,60;{. V(K)=2*V(K)+1}")
    assert (str(session["V"][-3:].tolist()), undone) == ("[3.0, nan, inf]", [])


def test_nothing_is_taken_back_that_python_may_have_seen(undone):
    session = Session(native="always")
    session.run("DOUBLE X=1,V(40)\nGLOBAL V:'v'")
    view = session.foreign("v")
    error = failure(session, "FOR K=1,40;{. X=X*2D0^100 . V(K)=K}")
    assert (error.name, view.sum(), undone) == ("FLOATOVERFLOW", 55, [])
