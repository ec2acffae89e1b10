"""The virtual address space during one run of native code: windows for `_CON` and `_ADR`, and ALLOCATED variables."""

from __future__ import annotations

from math import lcm, prod

from ..diagnostics import Span
from ..heap.api import address_of, new_words
from ..heap.layout import NO_LIMIT
from ..lowlevel.memory import WORD, clear_bytes, copy_bytes, peek, poke
from ..runtime.frames import Frame
from ..runtime.intrinsics.allocations import free
from ..storage import addresses
from ..storage.blocks import Block, Place
from ..storage.variables import Grave, Unallocated, Variable
from ..values.types import Shape, Type
from .callbacks import Callback
from .support.storage import BY_HOST, MOST_WINDOWS, Allocation, Space, Window


class Territory:
    """`places` are the loop's variables, and `private` the blocks that its code expects no address to reach."""

    def __init__(
        self, frame: Frame, places: list[Place], private: set[Block], allocations: dict[Variable, Allocation]
    ) -> None:
        self.frame, self.pool = frame, frame.task.pool
        self.places, self.private, self.allocations = places, private, allocations
        words, start = new_words((Space.SIZE + MOST_WINDOWS * Window.SIZE) // WORD)
        self.space, self._kept = Space(start), list[object]([words])
        self.space.near, self.space.far = self.pool.space.frontier
        self.space.near_end, self.space.alignment = addresses.POOL_START, addresses.ALIGNMENT
        for variable, allocation in allocations.items():
            clear_bytes(allocation, Allocation.SIZE)
            if variable.has_storage:
                allocation.data = address_of(variable.place.bytes())
                self.private = self.private | {variable.place.block}
                for number, extent in enumerate(variable.place.shape):
                    poke(allocation + Allocation.SIZE + number * WORD, extent)

    def _open(self, key: int, low: int, high: int, stride: int, shift: int) -> None:
        window = Window(self.space + Space.SIZE + self.space.windows % MOST_WINDOWS * Window.SIZE)
        window.key, window.low, window.high, window.stride, window.shift = key, low, high, stride, shift
        self.space.windows += 1

    def host_address(self, key: int, address: int, type: Type) -> int:
        """Opens a window on all the addresses that are as good as this one. 0 if it is for the interpreter."""
        place = self.pool.space.place_at(address, type, ())
        block, start = place.block, place.offset
        if block.value or block.lender or block.whole in self.private or (key % 2 and block.guarded):
            return 0
        first, end, stride = 0, block.size, lcm(block.type.size, type.dtype.alignment)
        if block.overlaid:
            alike = [each for each in block.whole.members or () if each.type is type and not each.has_gaps]
            around = next((each for each in alike if start - each.offset in range(0, each.size, type.size)), place)
            if type.is_record or block.whole.overlay.twin:
                return 0
            first, end, stride = around.offset, around.offset + around.size, type.size
        self._kept.append(place)
        low, host = address - (start - first) // stride * stride, address_of(place.bytes())
        self._open(key, low, address - start + end - type.size, stride, host - address)
        return host

    def virtual_address(self, host: int) -> int:
        """The same, the other way. What is on loan lies in one place under two addresses."""
        for block in [] if any(place.block.lender for place in self.places) else [each.block for each in self.places]:
            if block.buffer is not None and block.whole.address:
                start = address_of(block.buffer)
                if start <= host < start + block.buffer.nbytes:
                    self._open(BY_HOST, start, start + block.buffer.nbytes - 1, 1, block.whole.address - start)
                    return block.whole.address + host - start
        return 0

    def free(self, variable: Variable, span: Span) -> int:
        """Of the storage that it had when the run began."""
        free(self.frame, variable, span)
        self.allocations[variable].data = 0
        return 1

    def settle(self, callbacks: list[Callback]) -> None:
        """Leaves each ALLOCATED variable as the interpreter would have."""
        space, (near, far) = self.pool.space, (self.space.near, self.space.far)
        space.forget_graves(self.space.freed)
        for variable, allocation in sorted(self.allocations.items(), key=lambda pair: pair[1].address):
            shape = tuple([peek(allocation + Allocation.SIZE + number * WORD) for number in range(variable.rank)])
            if allocation.block:
                address = allocation.address
                space.frontier = (address, far) if address < addresses.POOL_START else (near, address)
                variable.place = self._moved(variable, shape, allocation)
            elif allocation.freed_by:
                span = callbacks[allocation.freed_by - 1].span
                space.bury(grave := Grave(variable.name, variable.type, shape, allocation.address, span))
                variable.place = Unallocated(variable.name, grave)
            space.frontier = near, far

    def _moved(self, variable: Variable, shape: Shape, allocation: Allocation) -> Place:
        """Its bytes count twice for a moment, which is no ground for refusing them."""
        pool, limit = self.pool, self.pool.limit
        pool.limit = NO_LIMIT
        try:
            place = self.frame.task.machine.allocate(variable, shape)
        finally:
            pool.limit = limit
        target = address_of(place.bytes())
        pool.let_go(place)
        copy_bytes(target, allocation.data, prod(shape) * variable.type.size)
        allocation.block.count = 0  # so that it lets go of nothing
        pool.rules.end_block(allocation.block)
        return place
