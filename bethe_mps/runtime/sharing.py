"""Whether a run of work gains from threads that wait for one another.

Such threads all stand still whenever one of them loses its core, so they can be far slower than one thread.
Two things prevent that. Where the system says how many cores are busy, only the others are used. And each
shared run is timed against like work on one thread: once sharing has lost time, it rests for much longer.
"""

import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

from . import threads

_LOAD = Path("/proc/loadavg")
# Sharing rests for this many times what it has lost, which bounds its cost in the long run.
_REST_PER_LOSS, _LONGEST_REST_SECONDS = 30, 30.0
# Earlier gains excuse a loss up to this size, so that one hiccup does not end the sharing.
_MOST_CREDIT_SECONDS = 0.02
# One thread is timed again once shared runs have taken this many times as long as that will.
_RETIME_AFTER = 40
_MOST_KINDS = 256


def free_cores(wanted: int) -> int:
    """How many of `wanted` threads would have a core to themselves just now, as far as the system says."""
    try:
        others = int(_LOAD.read_bytes().split()[3].partition(b"/")[0]) - 1
        cores = len(os.sched_getaffinity(0))
    except (OSError, ValueError, IndexError, AttributeError):
        return wanted
    # The count is that of the whole machine, so it says nothing about a part that is set aside for us.
    return max(1, min(wanted, cores - others)) if cores == os.cpu_count() else wanted


@dataclass
class _Pace:
    """The seconds for a unit of work on one thread, and those spent in shared runs since that was timed."""

    alone: float
    age: float = 0.0


class Governor:
    """It remembers how runs have fared. A race between the user's threads can only cost a little time."""

    def __init__(self) -> None:
        self._paces: dict[Hashable, _Pace] = {}
        self._credit, self._rests_until, self._is_warm = 0.0, 0.0, False

    def _threads(self, pace: _Pace | None, amount: float, most: int) -> int:
        if pace is None or pace.age > _RETIME_AFTER * pace.alone * amount:
            return 1
        return 1 if perf_counter() < self._rests_until else free_cores(most)

    def run(self, work: Callable[[bool], object], kind: Hashable, amount: float) -> None:
        """Do `work` as `threads.together` does, telling it whether it is shared.

        Among runs of one `kind`, the time on one thread must be about proportional to the positive `amount`.
        """
        pace, most = self._paces.get(kind), threads.thread_count()
        n_threads = self._threads(pace, amount, most) if most > 1 else 1
        start = perf_counter()
        threads.together(lambda: work(n_threads > 1), n_threads)
        stop = perf_counter()
        seconds = stop - start
        if pace is not None and n_threads > 1:
            pace.age += seconds
            self._credit = min(_MOST_CREDIT_SECONDS, self._credit + pace.alone * amount - seconds)
            if self._credit < 0:
                self._rests_until = stop + min(_LONGEST_REST_SECONDS, -_REST_PER_LOSS * self._credit)
                self._credit = 0.0
        elif self._is_warm:  # The first run of all may have had to compile.
            if len(self._paces) >= _MOST_KINDS:
                self._paces.clear()
            # A run that was itself held up must not make sharing look good.
            alone = seconds / amount
            self._paces[kind] = _Pace(alone if pace is None else min(alone, 1.25 * pace.alone))
        self._is_warm = True
