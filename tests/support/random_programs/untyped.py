"""Random routines, mostly of nothing but MUTABLEs, which copy numbers about, recurse, and stop in mid-call."""

from .chance import Chance

DECLARATIONS = """\
IMPLICIT (MUTABLE)A:Z
MUTABLE G=1,H=2,X=3,Y=4,N=2,V=_A(1,2,3),W=_A(4,5,6),KEPT,TICKS=0
"""
HAZARDS = [". KEPT=G", ". H=G", ". W=V", ". Y=X", ". G=2000000000", ". X=1D300", ". V=V/2D0", ". H=_A(1,2)"]
STOP = ". TICKS=TICKS+1 ◊ IF _MOD(TICKS,{})=0,{{PRINT 1Q0}}"  # only the interpreter prints a QUAD


class UntypedProgram(Chance):
    def name(self):
        return self.pick(*self.names)

    def number(self):
        a, b = self.name(), self.name()
        return self.pick(
            *[f"{a}+1"] * 2, f"{a}-{b}", f"_MOD({a}*3+{b},7)", f"{a}/2", f"V(1)+{a}", "2", "1.5D0", f"_MIN({a},9)"
        )

    def argument(self):
        return self.pick(self.name, self.name, self.number)

    def arguments(self):
        """The first may be written, so it is no counter."""
        return f"{self.pick(self.target, self.target, self.number)},{self.argument()}"

    def call(self):
        name = self.pick(*self.callees)
        arguments = f"{self.pick(*self.depths)},{self.arguments()},{self.pick('V', self.vector)}"
        return f"CALL {name}({arguments})" if name[0] == "S" else f". {self.target()}={name}({arguments})"

    def target(self):
        return self.pick(*self.targets)

    def statement(self):
        return self.pick(
            *[lambda: f". {self.target()}={self.name()}"] * 4,
            *[lambda: f". {self.target()}={self.number()}"] * 4,
            *[self.call] * bool(self.callees),
            lambda: f". {self.vector}(2)={self.number()}",
            lambda: f"IF {self.name()}>{self.argument()},{{{self.statement()}}}",
            lambda: f"IF {self.name()}>2,{{{self.statement()}}},{{{self.statement()}}}",
            lambda: self.pick(*self.rarities, STOP.format(self.pick(3, 7, 19))),
        )

    def statements(self, *counts):
        return "\n".join(self.statement() for _ in range(self.pick(*counts)))

    def routine(self, name):
        is_function, period = name[0] == "F", self.pick(".", ".", "")
        self.targets = ["A", "B", "C", *self.some(["G", "H", "P"], 0, 2)]
        self.names, self.vector = [*self.targets, "P", "Q", "D"], self.pick("U", "U", "V")
        self.rarities = self.some([". KEPT=_AM(A,G)", ". V=V+1", ". KEPT=V", "FOR C=1,2;{. B=B+C}"], 0, 1)

        self.depths = "001"

        def again():
            call = f"_SELF(D-1,{self.arguments()},U)"
            return f". {name}={call}" if is_function else f"CALL {call}"

        result = f". {name}={self.pick(self.argument, '1')}" if is_function else self.pick("CONTINUE", self.statement)
        type = self.pick("MUTABLE", "MUTABLE", "MUTABLE", "LONG", "DOUBLE")
        heading = f"FUNCTION{period} ({type})" if is_function else f"SUBROUTINE{period}"
        lines = [f"{heading} {name}(({type})D,({type})P,({type})Q,U)", "EXTERNAL G,H,V,KEPT,TICKS"]
        lines += [f"{type} (STATIC) A", f"{type} B,C"]
        lines += [self.statements(0, 0, 1, 3), f"IF D<1,{{{result} ◊ RETURN}}", self.statements(0, 1, 3)]
        lines += self.pick([], [again()], [again()], [again(), self.statements(0, 1), again()], [again(), result])
        return "\n".join([*lines, "END"])

    def loop(self):
        self.targets = self.names = ["G", "H", "X", "Y"]
        self.names, self.vector, self.rarities = [*self.names, "K", "N"], "W", [". KEPT=_AM(X,H)", "PRINT _SHARED(G)"]
        self.depths = "0134"
        body = "\n".join([self.statements(0, 1, 2), self.call(), self.statements(0, 1, 2)])
        start = ". G=1 . H=2 . X=3 . Y=4 . V=_A(1,2,3)"
        return "\n".join([start, *self.some(HAZARDS, 0, 1), f"FOR K=1,7;{{{body}}}"])

    def cells(self):
        self.callees, routines = [], []
        for number in range(3):
            routines.append(self.routine(name := self.pick("F", "S") + str(number)))
            self.callees.append(name)
        return [DECLARATIONS + "\n".join(routines), *[self.loop() for _ in range(4)]]
