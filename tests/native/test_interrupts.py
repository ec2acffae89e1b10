"""An interrupt stops native code, and leaves the session whole."""

import threading

import invariants
import pytest

from falcon_kernel import Session
from falcon_kernel.native.entering import Entrance

BRANCHING = "".join(
    f"SUBROUTINE S{n}(N)\nIF N>0,{{CALL S{n - 1}(N)}}\nIF N>1,{{CALL S{n - 1}(N)}}\nEND\n" for n in range(1, 45)
)
ENDLESS = {
    "a short loop that is jumped into": "FOR K=1,5;{7 . N=1}\n. K=1\nGO_TO 7",
    "a counter that a callee sets": "INTEGER K\nSUBROUTINE R\nEXTERNAL K\n. K=1\nEND\nFOR K=1,5;{CALL R}",
    "a TRY in a callee": "MUTABLE M=_AM(1)\nSUBROUTINE S(K)\nEXTERNAL M\n"
    "TRY {. M=_AM(M) ◊ WHILE K>3,{. X=_SIN(X)}}\nEND\nFOR K=1,9;{CALL S(K)}",
    "calls that branch out": f"SUBROUTINE S0(N)\n. X=_SIN(X+N)\nEND\n{BRANCHING}FOR K=1,9;{{CALL S44(1+K/5)}}",
    "a deep recursion": "FUNCTION. (LONG) F(N)\nIF N>0,{. F=_MOD(_SELF(N-1)+_SELF(N-1),7)}\nEND\n"
    "FOR K=1,2;{. J=F(20000*(K-1))}",
    "a recursion with values and TRYs": "FUNCTION. (MUTABLE) F((MUTABLE)T,N)\nSTRING S=_STR(N)\nINTEGER W(3)\n"
    "MUTABLE L=_MQ(W)\nIF N>0,{TRY {. F=_AM(_SELF(_AM(T,S),N-1),L) ◊ FAIL},{. F=_SELF(T,N-1)}}\nEND\n"
    "FOR K=1,2;{. J=_SIZE(F(0,2000*(K-1)))}",
    "an EXPRESSION that recurses": "FUNCTION. (INTEGER) F((EXPRESSION)E,N)\n"
    "IF N>0,{. F=_MIN(E,E)+_SELF(E,N-1)+_SELF(E,N-1)}\n"
    "END\nFOR K=1,2;{. J=F(K-K,60*(K-1))}",
    "long array statements": "DOUBLE V(2000000)\nMUTABLE M=V\nFOR K=1,2000000000;{. M=_REVERSE(M)+1 . V=M . X=_SUM(V)}",
    "a counted loop": "LONG K,N\nFOR K=1,9000000000000000000;{. N=_IEOR(N*3/4,K)}",
    "a walk that an alias sets back": "INTEGER V(9),K\nEQUIVALENCE (V(3),K)\n. K=1\nWHILE V(K)<5,{. K=K+1 . V(3)=1}",
    "walks that jump into each other": "INTEGER V(9)\nFOR K=1,9;{\n. I=1 . J=1 . V(1)=K/5\n"
    "10 IF V(I)=1,30\n. I=I+1\n20 IF V(J)<2 &AND K>4,10\n. J=J+1\n30 IF K>4,20\n}",
    "a walk whose passes are long": "INTEGER V(2000000)\nMUTABLE M=500000 &DIM 1D0\n"
    "FOR K=1,9;{. I=1 ◊ WHILE V(I)<K/5,{. I=I+1 . M=M+1}}",
    "a vectorised loop": "DOUBLE V(999)\nWHILE _T,{FOR K=1,999;{. V(K)=V(K)/2+1}}",
    "a loop whose conditions are ignored": "UPON 'ZERODIVIDE',*\nWHILE _T,{. J=1/J}",
    "tasks": "MUTABLE M\nALL {WHILE _T,{. M=_AM(1,'a')}},{WHILE _T,{. X=_SIN(X)}},{WHILE _T,{. M=_STR(_SIZE(M))}}",
}


@pytest.fixture
def session(monkeypatch):
    session, run = Session(native="always"), Entrance.run

    def run_until_interrupted(*arguments):
        """The interrupt comes only once native code has run for a while without a break."""
        (timer := threading.Timer(0.1, session.interrupt)).start()
        try:
            return run(*arguments)
        finally:
            timer.cancel()

    monkeypatch.setattr(Entrance, "run", run_until_interrupted)
    return session


@pytest.mark.parametrize("text", ENDLESS.values(), ids=ENDLESS)
def test_code_that_would_never_end_is_interrupted(text, session):
    assert invariants.failure(session, text).name == "INTERRUPT"
    assert session.run("FOR K9=1,100;{. N9=N9+K9}\nPRINT N9").output == "5050\n"


def test_an_array_statement_is_not_left_half_done(session):
    session.run(
        "DOUBLE V(300000)\nMUTABLE M=V\nSUBROUTINE S(N)\nEXTERNAL V,M\nFOR K=1,N;{. V=V+1 . M=M+V}\nEND\nCALL S(2)"
    )
    for _ in range(5):
        assert invariants.failure(session, "CALL S(2000000000)").name == "INTERRUPT"
        assert session["V"].min() == session["V"].max() and session["M"].min() == session["M"].max()
