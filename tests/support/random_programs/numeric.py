"""Random nests of nothing but arithmetic. Their MUTABLEs mostly keep one type, and their reals may overflow."""

from .chance import Chance

DECLARATIONS = """\
DOUBLE D,E,DV(24),DM(4,24)
REAL R,RV(24)
DCX Z,ZV(24)
COMPLEX C
INTEGER I,J,N,IV(24)
MUTABLE MI,MJ,MN,MD,ME,MZ,MV,MW,KEPT
DEFINE (DOUBLE) MEAN((DOUBLE)X,(DOUBLE)Y)=(X+Y)/2
DEFINE THIRD(X)=X/3
SUBROUTINE. SMOOTH((DOUBLE)V(),(DOUBLE)W,N)
  FOR K=2,N;{. V(K)=V(K)*W+V(K-1)}
  . W=W/2
END
"""
REFILL = """\
. IV=_IOTA(24) . DV=IV/7D0 . DM=1.5 . RV=DV-2 . ZV=DV+_I . MV=DV+1 . MW=DV*2
. D=0.5 . E=-3 . R=1.25 . Z=1-_I . C=_I . N=1 . MI=0 . MJ=0 . MN=2 . MD=0.75D0 . ME=2D0 . MZ=Z*2
"""
HAZARDS = [
    ". D=1D200", ". MD=1D307", ". R=1E30", ". DV(9)=1D308", ". MV(13)=-1D250", ". Z=1D160", ". C=1E20", ". E=0",
    ". MN=2000000000", ". KEPT=MD", ". KEPT=MV", ". MW=MV", ". ME=MD", ". MW=_MQ(DV)", "FREEZE MD", ". MD=1",
]  # fmt: skip


class NumericProgram(Chance):
    def subscript(self):
        return self.pick(*self.counters, *self.counters, f"25-{self.counters[-1]}", "7")

    def place(self):
        elements = [name.format(self.subscript()) for name in ("DV({})", "DM(2,{})", "MV({})", "MW({})", "RV({})")]
        return self.pick("D", "E", "R", "MD", "MD", "ME", "ME", *elements)

    def real(self, depth=2):
        if depth == 0 or self.random.random() < 0.2:
            return self.pick(*[self.place] * 6, "0.5D0", "3D0", self.subscript, "MN")
        a, b = self.real(depth - 1), self.real(depth - 1)
        others = [
            f"_SQR(_ABS({a}))",
            f"_SIN({a})",
            f"({a}^2)",
            f"MEAN({a},{b})",
            f"_MAX({a},{b})",
            f"(-{a})",
            f"({a}/4)",
        ]
        return self.pick(*[f"({a}{symbol}{b})" for symbol in "+++---***/"], *others)

    def complex(self):
        return self.pick("Z", "C", "MZ", f"ZV({self.subscript()})")

    def statement(self):
        return self.pick(
            *[lambda: f". {self.place()}={self.real()}+0D0"] * 6,
            lambda: f". {self.place()}={self.real(1)}",
            lambda: ". {0}={0}+THIRD({1})".format(self.place(), self.real(1)),
            lambda: f". {self.complex()}={self.complex()}{self.pick(*'+-**/')}{self.pick(self.complex, self.real(0))}",
            lambda: self.pick(". MN=MN+1", ". N=N+MN", f". MN=_MOD(MN*7+{self.subscript()},101)", ". IV(3)=MN"),
            lambda: f"IF {self.real(1)}>{self.real(0)},{{{self.statement()}}}",
            lambda: f"IF {self.counters[-1]}=17,{{{self.pick(*HAZARDS[:8], '. MN=MN/2D0', 'CALL SMOOTH(DV,E,9)')}}}",
        )

    def body(self):
        return "\n".join(self.statement() for _ in range(self.pick(1, 2, 3)))

    def cell(self):
        outer, inner = self.pick("I", "MI"), self.pick("J", "MJ")
        self.counters = [outer]
        before, self.counters = self.body(), [outer, inner]
        limits = self.pick("1,24", "1,3", f"{outer},24", "24,2,-1", "2,23,3", "9,8", f"1,{outer}+9", f"2,24,{outer}")
        loop = self.loop_over(inner, limits, self.body())
        loop = f"FOR {outer}=1,5;{{{before}\n{loop}}}"
        return "\n".join(["UNFREEZE MD", REFILL, *self.some(HAZARDS, 0, 2), loop])

    def cells(self):
        return [DECLARATIONS, *[self.cell() for _ in range(4)]]
