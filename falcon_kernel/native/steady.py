"""The *steady* MUTABLEs of a loop: those whose value has no other holder, and can neither gain one nor be replaced.

Code reads and writes such a number or array where it lies, as it would a static variable.
"""

from __future__ import annotations

from ..heap import layout
from ..heap.api import HEADER
from ..heap.codes import TYPES
from ..ir import instructions as ir
from ..ir import intrinsics
from ..ir.facts import holders_in, is_action
from ..lowlevel.memory import peek, unpack
from ..storage.blocks import Place
from ..storage.variables import Variable
from ..values.types import MUTABLE, Type
from .forms import NUMBERS
from .plans import is_numeric
from .sections import Survey

Uses = dict[Variable, set[Type]]  # with the types that each is sure to be assigned


class Unsteady(Exception):  # noqa: N818
    """A MUTABLE turns out to be shared, or to be given another type."""

    def __init__(self, variable: Variable) -> None:
        self.variable = variable


def plain_uses(survey: Survey) -> Uses:
    """The MUTABLEs that only the loop's own arithmetic and PRINTs name."""
    root = survey.root
    if survey.handlers or root.upons or survey.regions or survey.opens_tries:
        return {}
    uses: Uses = {v: set() for v in root.mentioned if isinstance(v, Variable) and v.type is MUTABLE and not v.rank}
    others = root.lent.union(root.copying, *[callee.statics for callee in survey.sections[1:]])
    for each in root.instructions if uses else ():
        if isinstance(each, ir.Call) or not (is_numeric(survey, each) or is_action(each, intrinsics.PRINT)):
            others.update(holders_in(each))  # type: ignore[arg-type]
        elif isinstance(each, ir.Store) and each.ref.variable in uses and not each.ref.steps and each.value.type:
            uses[each.ref.variable].update([each.value.type] * (each.value.type is not MUTABLE))
    return {variable: types for variable, types in uses.items() if variable not in others}


def numbers_among(places: list[tuple[Variable, Place]], uses: Uses) -> dict[Variable, Type]:
    """As they are now."""
    found = {}
    for variable, place in places:
        if variable in uses and (word := peek(place.slot)):
            holders, code, _, _, _, _, flags, rank = unpack(HEADER, word)
            is_alone = holders == 1 and not (rank or flags & (layout.VIEW | layout.WATCHED))
            if is_alone and (type := TYPES[code]) in NUMBERS and uses[variable] <= {type}:
                found[variable] = type
    return found
