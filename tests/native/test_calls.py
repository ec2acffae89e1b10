"""Calls that native code turns into jumps or makes in line, and numbers that wait across calls, must not show."""

from math import comb, factorial

import pytest
import tiers
from invariants import failure

from falcon_kernel import Session

TYPES = ["INTEGER", "MUTABLE"]


def typed(type, text):
    return f"IMPLICIT ({type})A:Z\n{text}"


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize("way", ["always", "cramped"])
def test_ackermanns_function(type, way):
    make, setting = tiers.WAYS[way]
    text = "FUNCTION. A(M,N)\nIF M=0,{. A=N+1},{IF N=0,{. A=_SELF(M-1,1)},{. A=_SELF(M-1,_SELF(M,N-1))}}\nEND"
    with setting():
        assert make().run(typed(type, f"{text}\nPRINT A(3,3)")).output == f"{2 ** (3 + 3) - 3}\n"


@pytest.mark.parametrize("type", TYPES)
@pytest.mark.parametrize(("last", "name"), [("1/(N-37)", "ZERODIVIDE"), ("0", "LIMIT")])
def test_an_error_names_every_call_in_last_place(type, last, name):
    text = f"FUNCTION. F(N)\n. K={last}\nIF _MOD(N,3)=0,{{. F=_SELF(N+1)}},{{. J=N+1 . F=_SELF(J)}}\nEND\nPRINT F(1)"
    native, interpreted = (failure(Session(native=tier), typed(type, text)) for tier in ("always", "off"))
    sites = [[call.span.start for call in error.chain] for error in (native, interpreted)]
    assert (native.name, sites[0]) == (name, sites[1]) and len(sites[0]) > 37


@pytest.mark.parametrize("type", TYPES)
def test_a_base_case_writes_once(type):
    text = (
        "SUBROUTINE. PATHS(N,K,FOUND)\nIF K=0 &OR K=N,{. FOUND=FOUND+1 ◊ RETURN}\n"
        "CALL PATHS(N-1,K-1,FOUND)\nCALL PATHS(N-1,K,FOUND)\nEND\n. FOUND=0\nCALL PATHS(12,5,FOUND)\nPRINT FOUND"
    )
    assert Session(native="always").run(typed(type, text)).output == f"{comb(12, 5)}\n"


def test_a_base_case_that_fails_is_met_in_its_own_call():
    text = "FUNCTION. (INTEGER) F(N)\nIF N<2,{. F=1/N},{. F=_SELF(N-1)+_SELF(N-2)}\nEND\nPRINT F(9)"
    error = failure(Session(native="always"), text)
    assert (error.name, len(error.chain)) == ("ZERODIVIDE", 10)  # the cell, F(9) to F(2), and F(0)


def test_a_result_keeps_the_type_that_each_way_gives_it():
    session = Session(native="always")
    text = "FUNCTION. F(N)\nIF N=0,{. F=1 ◊ RETURN}\nIF N=9,{. F=_SELF(8)*9D0},{. F=_SELF(N-1)*_(LONG,N)}\nEND"
    output = session.run(typed("MUTABLE", f"{text}\nFOR K=0,10;{{. X=F(K) ◊ PRINT X,_CTYP(X)}}")).output
    longs, doubles = [f"{factorial(n)} LONG_INTEGER" for n in range(1, 9)], ["362880.0", "3628800.0"]
    assert output.splitlines() == ["1 INTEGER", *longs, *[f"{each} DOUBLE_PRECISION" for each in doubles]]


@pytest.mark.parametrize(
    "statements",
    [
        ". A=N . B=A",
        ". A=N+1 . B=A . G=B",
        ". OWN=N+1 . A=OWN . G=OWN ◊ IF N=4,{PRINT 1Q0} . B=OWN",
        ". G=N+1 . OWN=G ◊ CALL KEEP . G=0 . B=OWN",
        ". A=0 . A=A+0.5D0 ◊ IF N=3,{. A=_A(1,2)}",
    ],
)
def test_numbers_that_wait_across_calls_end_up_shared_alike(statements):
    keep = "SUBROUTINE KEEP\nEXTERNAL G,KEPT\n. KEPT=_AM(G)\nEND"
    work = f"SUBROUTINE WORK(N)\nEXTERNAL G\nMUTABLE (AUTO) OWN\n{statements}\nEND"
    loops = [f"FOR K=1,{last};{{CALL WORK({argument})}}" for last in (4, 5) for argument in ("K", "K+0")]
    tiers.compare_tiers([typed("MUTABLE", f"MUTABLE G,KEPT\n{keep}\n{work}"), *loops])
