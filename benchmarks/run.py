"""Times FALCON beside its peers, checks that the answers agree, and prints the ratios as Markdown.

Each time is the best of a few, taken in turns. Unless a group says otherwise, FALCON starts with no loop in its cache.
"""

import argparse
import platform
from typing import NamedTuple

import arrays
import contestants
import displays
import kernel
import loading
import report
import scaling
from contestants import Entry

from falcon_kernel.lowlevel.memory import share_one_arena

# The sizes at which gfortran -O2 takes about 0.2 s, and about 2 s.
NUMERIC = {
    "nbody": (3_000_000, 30_000_000),
    "spectral": (1_800, 5_700),
    "mandelbrot": (900, 2_800),
    "sieve": (2_400_000, 19_000_000),
    "matmul": (640, 1_400),
    "quicksort": (1_800_000, 16_000_000),
    "stencil": (2_800, 28_000),
    "hailstone": (1_100_000, 10_000_000),
    "distance": (125, 1_250),
    "calls": (45_000_000, 450_000_000),
    "lu": (950, 1_800),
    "fft": (2_600, 26_000),
    "montecarlo": (5_000_000, 50_000_000),
}
SMALL, LARGE = ({name: sizes[n] for name, sizes in NUMERIC.items()} for n in range(2))
# By program: its size, its peer, and the most that our time may be as a multiple of the peer's.
ASSORTED = {
    "mandelbrot": (500, "CPython", None),
    "calls": (4_000_000, "CPython", None),
    "formula": (10_000_000, "NumPy", 1),
    "formula-once": (10_000_000, "NumPy", 1),
    "changing": (10_000_000, "CPython", 2),
    "lists": (2_000_000, "CPython", 2),
    "lists-kept": (2_000_000, "CPython", 2),
    "queens": (12, "CPython", 2),
}
LONG_LIST = 10_000_000


class Options(NamedTuple):
    programs: list[str]  # none means all
    rounds: int
    shrink: int

    def for_short_runs(self):
        """A moment's disturbance weighs more on them."""
        return self._replace(rounds=3 * self.rounds - 2)

    def chosen(self, sizes):
        for name, size in sizes.items():
            if not self.programs or any(name.startswith(program) for program in self.programs):
                yield name, max(1, size // self.shrink)


def _against(peer, sizes, options, most=None, mean=None, **how):
    if not contestants.is_installed(peer):
        print(f"| skipped: {peer} is not installed | | | | | |")
        return
    pairs = [(Entry("FALCON", *each, **how), Entry(peer, *each)) for each in options.chosen(sizes)]
    report.mean([report.race(*pair, options.rounds, most) for pair in pairs], mean)


def ordinary(options):
    """Ordinary programs, against their CPython or NumPy twins"""
    _against("CPython", contestants.ordinary_sizes(), options, most=2, mean=0.7)


def tiers(options):
    """The default tier against the interpreter alone, at sizes where compiling may not pay"""
    for name, size in options.chosen(contestants.ordinary_sizes()):
        for part in (1000, 50):
            ours = Entry("FALCON", name, max(1, size // part))
            report.race(ours, ours._replace(tier="off"), options.rounds, 1.2, "`FALCON_NATIVE=off`")


def small(options):
    """Numeric programs at small sizes, first run in a kernel"""
    _against("gfortran", SMALL, options.for_short_runs(), most=2, mean=1.3, in_kernel=True)


def cold(options):
    """Numeric programs at small sizes, in a process that has yet to load LLVM"""
    _against("gfortran", SMALL, options)


def again(options):
    """Numeric programs at small sizes, second run in a kernel"""
    _against("gfortran", SMALL, options.for_short_runs(), most=1.4, mean=1, again=True, in_kernel=True)


def large(options):
    """Numeric programs at large sizes, first run"""
    _against("gfortran", LARGE, options, most=1.4, mean=1, in_kernel=True)


def mutable(options):
    """MUTABLE variables and records, against static arrays"""
    for form in (*[f"{name}-mutable" for name in NUMERIC], "nbody-records"):
        static = form.partition("-")[0]
        for sizes in (SMALL, LARGE):
            for _, size in options.chosen({form: sizes[static]}):
                pair = [Entry("FALCON", program, size, in_kernel=True) for program in (form, static)]
                report.race(*pair, (options.for_short_runs() if sizes is SMALL else options).rounds, 1.15, static)


def numba(options):
    """Numeric programs at large sizes, against Numba without its compiling"""
    _against("Numba", {"matmul": LARGE["matmul"]}, options, most=1.3, in_kernel=True)
    _against("Numba", {name: size for name, size in LARGE.items() if name != "matmul"}, options, in_kernel=True)


def assorted(options):
    """Formulas, changing types, lists and tasks"""
    for program, (size, peer, most) in ASSORTED.items():
        _against(peer, {program: size}, options, most)
    for name, size in options.chosen({"tasks": 200_000_000}):
        ours = Entry("FALCON", name, size)
        report.race(ours, ours._replace(size=-size), options.rounds, 1 / 1.6, "one after the other")


def whole(options):
    """Large whole-array statements"""
    for name in arrays.FORMULAS:
        report.row(name, "NumPy", *arrays.measure(name, options.rounds, 1 / options.shrink), 1.5)


def appending(options):
    """Appending: four times the count should take four times as long"""
    for tier, count in (("auto", 5_000_000), ("off", 50_000)):
        for name, size in options.chosen({"append-vector": count, "append-string": count}):
            entries = [Entry("FALCON", name, each, tier) for each in (4 * size, size)]
            times = [min(contestants.run(entry)[0] for _ in range(options.rounds)) for entry in entries]
            report.row(f"{name}, N={4 * size:,}, native {tier}", f"N={size:,}", *times, 5)


def memory(options):
    """Memory"""
    if not scaling.STATUS.exists():
        print("| skipped: this system does not tell a process's peak memory | | | | | |")
        return
    items, changes, cells = (count // options.shrink for count in (LONG_LIST, 10_000_000, 20_000))
    long, short = (scaling.peak_memory(scaling.build_list, count) for count in (items, items // 10))
    each = 1024 * (long - short) / (items - items // 10)
    report.row(f"an item of a list of {items:,} integers", "the bound", each, 128, 1, "bytes")
    for tier in ("auto", "off"):
        peaks = [scaling.peak_memory(scaling.change_types, count, tier) / 1024 for count in (changes, changes // 5)]
        report.row(f"peak, {changes:,} type changes, native {tier}", "a fifth as many", *peaks, 1.05, "MB")
    halfway, last = (peak / 1024 for peak in scaling.peaks(scaling.redefine, cells))
    report.row(f"peak, {cells:,} cells that redefine a routine", "half as many", last, halfway, 1.05, "MB")


def notebook(options):
    """The kernel, its displays and long cells"""
    for name, (ours, theirs) in kernel.measure(3 * options.rounds).items():
        report.row(name, "the Python kernel", 1000 * ours, 1000 * theirs, 1.5, "ms")
    wait = min(kernel.first_cell_seconds() for _ in range(options.rounds))
    report.row("the first cell, with an empty cache", "the bound", wait, 1, 1)
    for name, (ours, theirs) in displays.measure().items():
        report.row(name, "one of size 3", 1000 * ours, 1000 * theirs, None, "ms")
    times = [scaling.long_cell_seconds(lines, options.rounds) for lines in (10_000, 1_000)]
    report.row("a cell of 10,000 lines", "1,000 lines", *times, 11)


def tables(options):
    """Reading tables"""
    report.row("`_LOAD` of a million rows", "`numpy.loadtxt`", *loading.numbers(), 1.5)
    for quoted, label in ((False, "mixed columns"), (True, "mixed columns in quotes")):
        report.row(f"`_TABLE` of a million rows of {label}", "`pandas.read_csv`", *loading.mixed(quoted), 2)


_GROUPS = [
    ordinary,
    tiers,
    small,
    cold,
    again,
    large,
    mutable,
    numba,
    assorted,
    whole,
    appending,
    memory,
    notebook,
    tables,
]
GROUPS = {group.__name__: group for group in _GROUPS}
GROUPS_OF_PROGRAMS = [ordinary, small, again, large, mutable, assorted]


def main():
    share_one_arena()  # as the kernel and the command do
    groups = "\n".join(f"  {name:10} {group.__doc__}" for name, group in GROUPS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"groups:\n{groups}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="groups to run, and programs to keep to; the default is all")
    parser.add_argument("--once", action="store_true", help="time each just once")
    parser.add_argument("--shrink", type=int, default=1, metavar="K", help="divide the programs' sizes by K")
    arguments = parser.parse_args()
    programs = [name for name in arguments.names if name not in GROUPS]
    known = {path.stem for folder in (contestants.PROGRAMS, contestants.ORDINARY) for path in folder.glob("*.falcon")}
    for name in programs:
        if not any(program.startswith(name) for program in known):
            parser.error(f"{name} is neither a group nor a program")
    chosen = [GROUPS[name] for name in arguments.names if name in GROUPS]
    print(f"{platform.machine()}, Python {platform.python_version()}")
    for group in chosen or (GROUPS_OF_PROGRAMS if programs else _GROUPS):
        report.heading(group.__doc__)
        group(Options(programs, 1 if arguments.once else 3, arguments.shrink))


if __name__ == "__main__":
    main()
