"""Random programs that end. Each kind is made from a seed, and `cells()` gives its text."""

from .array_loops import ArrayLoopProgram
from .general import Program
from .mutables import MutableProgram
from .numeric import NumericProgram
from .routines import RoutineProgram
from .storage import StorageProgram
from .untyped import UntypedProgram

KINDS = {
    "general": Program,
    "routines": RoutineProgram,
    "mutables": MutableProgram,
    "array loops": ArrayLoopProgram,
    "numeric": NumericProgram,
    "storage": StorageProgram,
    "untyped": UntypedProgram,
}
