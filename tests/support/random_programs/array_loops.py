"""Random counting loops and formulas over arrays that may overlap, where any one element may be the first to fail."""

from .chance import Chance

SIZE = 80
DECLARATIONS = f"""\
INTEGER K,I,FAULTS,IA({SIZE}),IB({SIZE}),IO({SIZE}),IC({SIZE}),IW({SIZE}),IF2({SIZE}),AT({SIZE})
HALFWORD HA({SIZE})
LONG L,LA({SIZE})
REAL R,RA({SIZE}),RB({SIZE})
DOUBLE D,DA({SIZE}),DB({SIZE}),DO({SIZE}),DW({SIZE}),DM(3,{SIZE}),DT({SIZE},2),DS,DC({SIZE})
DOUBLE (ALLOCATED) DX({SIZE})
OBTAIN DX
INTEGER (TRAILED) IT({SIZE})
LOGICAL BA({SIZE})
STRUCTURE /BODY/ (DOUBLE)X,(INTEGER)N; PV({SIZE})
EQUIVALENCE (IA(4),IO),(DA(2),DO),(DB(30),DS)
COMMON /BOTH/ IC,DC
INTERLEAVE IW(1),DW(1)
FOLLOW (IW(1),IF2(1))
MUTABLE M,MI,MD,MS,ML,MW
DEFINE BLEND(X,Y)=X*3-Y
DEFINE (DOUBLE) SCALED((DOUBLE)X,N)=X/N
FUNCTION (INTEGER) NEAR(N)
  EXTERNAL K,IA
  . NEAR=K+N+IA(30)
END
"""
REFILL = f"""\
. IB=_IOTA({SIZE}) . IO=IB . IA=IB-9 . IC=_MOD(IB*7,11)+1 . IW=IB+2 . IT=IC . HA=IB . LA=IB*3 . AT=1+_MOD(IB*13,{SIZE})
. DB=IB/7D0 . DO=DB . DA=DB+1 . DW=DB-2.1 . DC=DB*DB . DX=DA . DM=1.5 . DT=0.5 . RA=DA . RB=DW . BA=IC>5
. PV.X=DA . PV.N=IC . MI=IB . MD=DB . MS=MD . ML=_MQ(DA) . MW=_MQ(DW) . M=0 . I=1 . L=0 . R=0 . D=0.5
"""
INTEGERS = [
    "IA({})",
    "IB({})",
    "IO({})",
    "IC({})",
    "IW({})",
    "IF2({})",
    "IT({})",
    "HA({})",
    "LA({})",
    "MI({})",
    "PV({}).N",
]
REALS = [
    "RA({})",
    "RB({})",
    "DA({})",
    "DB({})",
    "DO({})",
    "DW({})",
    "DC({})",
    "DX({})",
    "DM(2,{})",
    "DT({},2)",
    "PV({}).X",
]
REALS += ["MD({})", "MS({})", "ML({})", "MW({})"]
CONDITIONS = ["ZERODIVIDE", "FIXEDOVERFLOW", "FLOATOVERFLOW", "DOMAIN"]
NAMES = "K,I,L,R,D,M,DS,AT,BA,PV,IA,IB,IO,IC,IW,IF2,IT,HA,LA,MI,RA,RB,DA,DB,DO,DW,DC,DX,DM,DT,MD,MS,ML,MW"


class ArrayLoopProgram(Chance):
    def choose_arrays(self):
        self.integers = self.pick(self.some(INTEGERS, 1, 3), ["IA({})", "IO({})"], ["IA({})", "IB({})"])
        self.reals = self.pick(self.some(REALS, 1, 3), self.some(REALS, 1, 3), ["DA({})", "DO({})", "ML({})"])
        self.is_real = self.random.random() < 0.6
        self.subscripts = ["K"] * 5 + self.some(["K+1", "K-1", "K+3", "K+8", "K-2", "81-K", "AT(K)", "30", "2*K"], 0, 2)

    def element(self, is_real=None):
        is_real = self.is_real if is_real is None else is_real
        return self.pick(*(self.reals if is_real else self.integers)).format(self.pick(*self.subscripts))

    def number(self, depth=2):
        if depth == 0 or self.random.random() < 0.2:
            scalars = ["D", "DS", "0.1", "2"] if self.is_real else ["I", "3", "2"]
            return self.pick(*[self.element] * 8, self.element(False), self.pick(*scalars), self.pick("K", *scalars))
        a, b = self.number(depth - 1), self.number(depth - 1)
        own = [f"_SQR(_ABS({a}))", f"_SQR({a})", f"({a}^2)", f"_FLOOR({a})"] if self.is_real else [f"_MOD({a},7)"]
        own += [f"BLEND({a},{b})", f"SCALED({a},{self.pick('2', 'K')})", f"NEAR({self.pick('1', 'K')})"]
        return self.pick(
            *[f"({a}{symbol}{b})" for symbol in "+++--**/"], *own, f"_ABS({a})", f"_MAX({a},{b})", f"_MIN({a},{b})",
            f"(-{a})", f"_WHERE({a}>{b},{a},{b})",
        )  # fmt: skip

    def condition(self):
        comparison = f"{self.number(1)}{self.pick('<', '>', '<>', '>=')}{self.number(0)}"
        return self.pick(comparison, comparison, "BA(K)", f"{self.element()}<>0", f"K<40 &AND {comparison}")

    def assignment(self):
        total = self.pick("D", "R", "DS", "M") if self.is_real else self.pick("I", "L", "M")
        return self.pick(
            *[f". {self.element()}={self.number()}"] * 6,
            f". {self.element(not self.is_real)}={self.number(1)}",
            f". {total}={self.pick(f'{total}+{self.number(1)}', f'_MAX({total},{self.number(1)})', self.number(1))}",
            f". BA(K)={self.condition()}",
        )

    def statement(self):
        return self.pick(
            *[self.assignment] * 5,
            lambda: f"IF {self.condition()},{{{self.assignment()}}}",
            lambda: f"IF {self.condition()},{{{self.assignment()}}},{{{self.assignment()}}}",
            self.recurrence,
            self.choice,
            self.counting,
        )

    def recurrence(self):
        array = self.pick(*(self.reals if self.is_real else self.integers))
        target, source = self.pick(("K", "K-1"), ("K+1", "K"), ("K", "K+1"), ("K", "K-2"))
        return f". {array.format(target)}={array.format(source)}{self.pick('+', '-', '*')}{self.number(1)}"

    def choice(self):
        target, condition = self.element(), f"{self.element()}>{self.number(0)}"
        source = self.pick(self.element(), target.replace("K", "K-1"))
        return f"IF {condition},{{. {target}={self.number(0)}}},{{. {target}={source}+1}}"

    def counting(self):
        total, term = self.pick("I", "L", "M"), self.pick("1", self.element(False), self.element(False))
        sum = f". {total}={total}{self.pick('+', '-')}{term}"
        return self.pick(sum, f"IF {self.condition()},{{{sum}}}")

    def limits(self):
        first, length = self.pick(1, 3, 3, 4), self.pick(self.random.randint(0, 70), self.random.randint(30, 70), 79)
        last = first + length - 1
        return self.pick(
            *[f"{first},{last}"] * 3, *[f"{first},I+{last - 1}"] * 3, *[f"{last},{first},-1"] * 2, f"{first},{last},2"
        )

    def formula(self):
        """The same statements, with a range, a mask or a vector for each subscript."""
        last = self.random.randint(1, 70)
        ranges = [f"{first}:{first + last - 1}" for first in (1, 2, 9)]
        self.subscripts = self.pick(ranges, [*ranges, f"AT(1:{last})"], ["BA"], ["IC>3"])
        return "\n".join(f". {self.element()}={self.number()}" for _ in range(2))

    def spoil(self):
        """One element that is likely to raise a condition."""
        integer, real = (self.pick(*names).format(self.random.randint(1, 72)) for names in (self.integers, self.reals))
        large = {"HA": 32767, "LA": (1 << 63) - 1}.get(integer[:2], (1 << 31) - 1)
        huge = "3E38" if real[0] == "R" else "1.7D308"
        return f". {integer}={self.pick(0, large, -large, 5)} . {real}={self.pick('0', '-0.', huge, '-1')}"

    def cell(self):
        self.choose_arrays()
        spoiled, routine = self.spoil(), ""
        way = self.pick(*["loop"] * 4, "routine", "routine", "formula")
        if way == "routine":
            outer, self.integers, self.reals = (self.integers, self.reals), ["J1({})", "J2({})"], ["X1({})", "X2({})"]
            self.reals += outer[1][:1]
        body = self.formula() if way == "formula" else "\n".join(self.statement() for _ in range(self.pick(1, 1, 2, 3)))
        loop = self.loop_over("K", "1,4" if way == "formula" else self.limits(), body)
        if way == "routine":
            routine = f"SUBROUTINE WORK(J1(),J2(),(DOUBLE)X1(),(DOUBLE)X2())\nEXTERNAL {NAMES}\n{loop}\nEND"
            whole = [self.pick(*names).format("1:80") for names in (outer[0], outer[0], outer[1], outer[1])]
            loop = f"CALL WORK({','.join(whole)})"
        loop = self.pick(loop, loop, loop, f"FOR K9=1,2;{{{loop}}}", f"TRY {{{loop} ◊ FAIL}},{{CONTINUE}}")
        action = self.pick(
            "*", "{. FAULTS=FAULTS+K . _RESULT=1}", "{. FAULTS=FAULTS+1 . _RESULT=I . I=2}", "0", "0", "0"
        )
        return "\n".join([routine, REFILL, spoiled, *[f"UPON '{name}',{action}" for name in CONDITIONS], loop])

    def cells(self):
        return [DECLARATIONS, *[self.cell() for _ in range(4)]]
