"""`Crew`, the threads that work on one search or product together."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from graphbc.kernels.common.crew import FAILED, Member, new_crew

Outcome = TypeVar("Outcome")


class Crew:
    """The thread that calls it is one of its `threads`."""

    def __init__(self, threads: int) -> None:
        self.threads, self.members = threads, new_crew(threads)
        self._pool = ThreadPoolExecutor(threads, "graphbc") if threads > 1 else None

    def run(self, tasks: Sequence[Callable[[], object]]) -> None:
        """Run tasks that do not depend on each other."""
        if not self._pool or len(tasks) == 1:
            _run_all(tasks)
        else:
            for future in [self._pool.submit(task) for task in tasks]:
                future.result()

    def start(self, task: Callable[[], object]) -> Callable[[], object]:
        """Begin a task, and return what waits for its end. A crew of one has ended it already."""
        if self._pool:
            return self._pool.submit(task).result
        task()
        return lambda: None

    def share(self, tasks: Sequence[Callable[[], object]], threads: int) -> None:
        """For a task that was started, and has so many of the `threads` to itself, its own among them."""
        others = [self.start(functools.partial(_run_all, tasks[first::threads])) for first in range(1, threads)]
        _run_all(tasks[::threads])
        _run_all(others)

    def together(self, kernel: Callable[..., Outcome], *arguments: Any) -> list[Outcome]:
        """Call `kernel(member, *arguments)` for all members at once. Returns their results, the leader's first."""
        if not self._pool:
            return [kernel(self.members[0], *arguments)]
        others = [self._pool.submit(take_part, member, kernel, *arguments) for member in self.members[1:]]
        return [take_part(self.members[0], kernel, *arguments), *(future.result() for future in others)]


def _run_all(tasks: Sequence[Callable[[], object]]) -> None:
    for task in tasks:
        task()


def take_part(member: Member, kernel: Callable[..., Outcome], *arguments: Any) -> Outcome:
    try:
        return kernel(member, *arguments)
    except BaseException:
        member.board[FAILED] = 1  # or the others would wait for it forever
        raise


def crew_sizes(threads: int, crews: int) -> list[int]:
    """Divide the `threads` as evenly as they go."""
    return [(threads + number) // crews for number in range(crews)]
