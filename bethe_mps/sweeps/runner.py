"""The loop of a sweep: hand out what the table lacks, and write down what comes back."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from ..runtime import progress
from . import local
from .plan import Plan
from .table import Table
from .tasks import WHOLE_SECTOR, Outcome, Pool, Task

_STATES_PER_TASK = 4


class Runner:
    """Completes the table of a plan."""

    def __init__(self, plan: Plan, table: Table) -> None:
        self._plan, self._table = plan, table
        self._total = sum(map(plan.n_rows, plan.points))
        self._missing = {k: count for k in range(len(plan.points)) if (count := self._n_missing(k))}
        self._n_left = sum(self._missing.values())

    def _n_missing(self, point: int) -> int:
        if self._table.is_done(point, WHOLE_SECTOR):
            return 0
        return self._plan.n_rows(self._plan.points[point]) - self._table.n_done(point)

    def _report(self, point: int | None = None) -> None:
        if point is not None:
            before, self._missing[point] = self._missing[point], self._n_missing(point)
            self._n_left += self._missing[point] - before
        done = self._total - self._n_left
        progress.report(f"{done:,} of {self._total:,} states", done, self._total)

    def _first_tasks(self) -> Iterator[Task]:
        plan = self._plan
        for point in list(self._missing):
            coordinates = dict(zip(plan.names, plan.points[point], strict=True))
            n_lowest = plan.n_lowest and plan.n_rows(plan.points[point])
            states: dict[int, bytes | None] = {0: None} if plan.states == "ground" else {}
            yield Task(point, coordinates, plan.quantities, states, n_lowest=n_lowest)

    def _measurements(self, task: Task, solved: Outcome) -> Iterator[Task]:
        """The tasks for those states of a solved sector that have no row."""
        table = self._table
        # Rows that number the states differently would leave one state out, and have another twice.
        if any(entry.basis != solved.basis for entry in table.rows.get(task.point, {}).values()):
            table.tidy(lambda point, _: point == task.point)
        numbers = [number for number in range(len(solved.states)) if not table.is_done(task.point, number)]
        for start in range(0, len(numbers), _STATES_PER_TASK):
            chosen = numbers[start : start + _STATES_PER_TASK]
            yield replace(task, states={k: solved.states[k] for k in chosen}, basis=solved.basis)

    def _run_tasks(self, pool: Pool, tasks: Iterable[Task], *, is_shared: bool = False) -> list[Task]:
        """Run tasks, and close the pool. If it `is_shared`, return those that lacked memory unrecorded."""
        fresh, follow_ups, n_running = iter(tasks), deque[Task](), 0
        postponed: list[Task] = []
        with closing(pool):
            while True:
                while n_running < pool.capacity and (
                    task := follow_ups.popleft() if follow_ups else next(fresh, None)
                ):
                    pool.submit(task)
                    n_running += 1
                if not n_running:
                    return postponed
                task, outcome = pool.finished()
                n_running -= 1
                if outcome.states:
                    follow_ups.extend(self._measurements(task, outcome))
                for row in outcome.rows:
                    if row.needs_memory and is_shared:
                        alone = {k: packed for k, packed in task.states.items() if k == row.state}
                        postponed.append(replace(task, states=alone))
                    else:
                        self._table.append(task.point, row.state, row.cells, row.error, task.basis)
                self._report(task.point)

    def run(self, workers: int | None, scheduler: Any) -> None:
        """Compute the missing rows on a Dask `scheduler`, or else on `workers` processes."""
        if not self._missing:
            return
        self._report()
        if scheduler is not None:
            from .cluster import Cluster

            self._run_tasks(Cluster(scheduler), self._first_tasks())
        elif workers == 0:
            self._run_tasks(local.Serial(), self._first_tasks())
        else:
            n_workers = min(workers or local.default_workers(), self._n_left)
            postponed = self._run_tasks(
                local.Processes(n_workers), self._first_tasks(), is_shared=n_workers > 1
            )
            if postponed:
                self._run_tasks(local.Processes(1), postponed)
