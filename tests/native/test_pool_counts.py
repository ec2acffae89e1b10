"""`%pool` counts the same copies, bytes copied and shares in both tiers."""

import pytest

from falcon_kernel import Session

SETUP = """\
MUTABLE A=_IOTA(10),B,C,N1=_AM(1,_A(1,2),'x'),N2,X=1,Y,L=_L(P=1,Q=_A(1,2)),L2
MUTABLE T=_AM(),MAT=_A(3,3) &DIM 1.,S="abc",S2,D(3)
INTEGER V(10)
STRUCTURE /R/ (INTEGER)KK,(MUTABLE)M; R1,R2
. R1.M=A
FUNCTION (MUTABLE) ID((MUTABLE)Z)
  . ID=Z
END
FUNCTION. (INTEGER) LOOK((MUTABLE)Z)
  . LOOK=_SIZE(Z)
END
FUNCTION. (INTEGER) RESET((MUTABLE)Z,(MUTABLE)OLD)
  . Z(2)=7 . RESET=OLD
END
SUBROUTINE. POKE((MUTABLE)Z)
  . Z(1)=5
END
FUNCTION. (MUTABLE) NEW(N)
  . NEW=_IOTA(N)
END
FUNCTION. (INTEGER) VAL((INTEGER,VALUE)Z())
  . Z(1)=2 . VAL=1
END
FUNCTION. (INTEGER) VALM((MUTABLE,VALUE)Z)
  . Z(1)=2 . VALM=1
END
"""
STATEMENTS = """\
. B=A . B(1)=K
. B=A . A=A+1
. B=A+K
. B=A(2:5)
. B=V
. B=V(1:3)
. B=V+1
. B=_A(K,2)
. B=_IOTA(K)
. B=_A(A,A)
. B=_REVERSE(A)
. B=_TRANS(MAT) . B(1,1)=2
. B=MAT(1,)
. B=A(_A(1,2))
. B=_SORT(A)
. B=_CAT(A,K)
. B=A . B=_CAT(B,K)
. B=A . B=B(2:)
. B=_CAT(B,K)
. Y=X . X=X+1
. Y=X
. X=K . Y=X
. N2=N1 . N2(2)(1)=K
. B=N1(2) . B(1)=K
. Y=N1(1)
. N2=_AM(A,X,K,_A(1,2),V,A(1:2))
. N2=N1(1:2)
. T=_CAT(T,_AM(A))
. T=_CAT(T,X)
. N1(1)=A
. N1(1)=_A(K,1)
. N1(1)=V
. L2=L . L2('P')=K
. L('Z')=A
. L2=_L(A=A,B=X)
. S2=S . S2=S2+'d'
. B=ID(A)
. N=LOOK(A)
. N=LOOK(N1(2))
. N=LOOK(A+1)
. N=LOOK(V)
. N=LOOK(A(1:3))
. N=LOOK(MAT(2,))
. N=LOOK(MAT(,2))
. N=LOOK(V(2:5))
. N=RESET(A,A(2))
CALL POKE(A)
CALL POKE(N1(2))
CALL POKE(V)
. B=NEW(3)
. B=NEW(30)
. N=VAL(V)
. N=VALM(A)
. B=R1
. B+C=_AM(A,X)
. B/C=A
. D=A(1:3)
. D(1)=A . D(2)=D(1)
TRY {. A(1)=K ◊ FAIL},{CONTINUE}
TRY {. B=A . B(1)=K ◊ FAIL},{CONTINUE}
. B=_MQ(V) . C=B
. B=MAT*2+_MATMUL(MAT,MAT)""".splitlines()


def counted(tier, statements):
    session = Session(native=tier)
    session.run(SETUP)
    found, counts = {}, session._machine.pool.counts
    for statement in statements:
        counts.copies = counts.bytes_copied = counts.shares = 0
        session.run(f"FOR K=1,10;{{{statement}}}")
        found[statement] = counts.copies, counts.bytes_copied, counts.shares
    return found


def test_the_tiers_agree():
    assert counted("always", STATEMENTS) == counted("off", STATEMENTS)


@pytest.mark.parametrize("tier", ["off", "always"])
def test_each_write_to_a_shared_vector_copies_it(tier):
    assert [*counted(tier, [". B=A . B(1)=K"]).values()] == [(10, 10 * 10 * 4, 10)]
