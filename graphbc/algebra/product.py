"""The adjacency matrix as an operator on distributed matrices (Solomonik et al., 2017, §5.2).

A matrix has a row per vertex and a column per source, and is held in *strips* of sixteen columns. A product has three
steps. The ranks in a row of the grid hold arcs with the same tails, so the frontier is first sent along the rows. Each
rank then multiplies it by its own block. The ranks in a column hold arcs with the same heads, so their results are
added up along the columns. Strips take those steps in turn, so that one is sent while others compute.
"""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from graphbc.algebra.exchange import Delivery, Mailbox, Route, routes
from graphbc.algebra.parts import Part, Parts
from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.product.messages import Messages
from graphbc.runtime.crew import Crew
from graphbc.runtime.mpi.grid import Grid

Task: TypeAlias = Callable[[], object]
UnderWay: TypeAlias = list[list[Delivery]]  # for each strip, one on each route


class Strip(ABC):
    """A strip of a matrix over some monoid, with its frontier. The methods are the steps of a product."""

    entry_bytes: int  # the most that one entry takes in a message
    mailboxes: Sequence[Mailbox]  # one, or two if it uses both axes at once
    needs_arcs = True  # else it has listed those that it uses

    @abstractmethod
    def write(self, route: Route, messages: Messages) -> None:
        """Pack the frontier for its ghosts, or the ghosts' results for their owners."""

    @abstractmethod
    def read(self, route: Route, messages: Messages) -> None: ...

    @abstractmethod
    def frontier(self) -> list[Array]:
        """The vertices whose arcs the next product follows."""

    @abstractmethod
    def multiply(self, part: Part, threads: int) -> list[Task]:
        """The local product, as tasks that can run side by side on so many `threads`."""

    @abstractmethod
    def absorb(self) -> None:
        """Add the result to the matrix, and make the next frontier."""


@dataclass
class Adjacency:
    """Methods are collective among the ranks that work in step."""

    crew: Crew
    grid: Grid
    block: Block
    parts: Parts
    overlap: bool = True  # else all messages of a step arrive before any strip goes on
    reverse: bool = False

    def __post_init__(self) -> None:
        block = self.block.transposed() if self.reverse else self.block
        operands, results = block.tails, block.heads
        self.to_operand_ghosts = routes(operands, to_ghosts=True, carries_operand=True)
        self.to_result_ghosts = routes(results, to_ghosts=True, carries_operand=False)
        self.from_operand_ghosts = routes(operands, to_ghosts=False, carries_operand=True)
        self.from_result_ghosts = routes(results, to_ghosts=False, carries_operand=False)

    @functools.cached_property
    def transposed(self) -> "Adjacency":
        return dataclasses.replace(self, reverse=not self.reverse)

    def multiply(self, strips: Sequence[Strip], *, both_axes: bool = False) -> None:
        """Multiply each strip's frontier, and have it absorb the result.

        With `both_axes`, all ghosts hear of the frontier and all report back.
        """
        expanding = self.to_operand_ghosts + self.to_result_ghosts * both_axes
        folding = self.from_result_ghosts + self.from_operand_ghosts * both_axes
        if self.overlap and (expanding or folding) and not self.parts.travel:
            threads = max(self.crew.threads // len(strips), 1)
            under_way = self._relay(strips, along=expanding)
            under_way = self._relay(strips, under_way, functools.partial(self._multiply_one, threads), folding)
            self._relay(strips, under_way, lambda strip: strip.absorb())
            return
        groups = self._groups(strips)
        self.exchange(strips, expanding)
        for group in groups:
            self._multiply_together(group)
        self.exchange(strips, folding)
        for group in groups:
            self.crew.run([strip.absorb for strip in group])

    def exchange(self, strips: Sequence[Strip], along: list[Route]) -> None:
        """Send and receive the messages of a product, without multiplying."""
        if along:
            self._relay(strips, self._relay(strips, along=along))

    def _groups(self, strips: Sequence[Strip]) -> list[Sequence[Strip]]:
        """A strip for each thread. Arcs that travel do so once for all strips."""
        if self.parts.travel or len(strips) <= self.crew.threads:
            return [strips]
        return [strips[first : first + self.crew.threads] for first in range(0, len(strips), self.crew.threads)]

    def _parts_for(self, *strips: Strip) -> Iterable[Part]:
        if not strips[0].needs_arcs:
            return [Part(self.parts.into, None, 0)]
        return self.parts.each(self.reverse, lambda: [some for strip in strips for some in strip.frontier()])

    def _multiply_together(self, strips: Sequence[Strip]) -> None:
        threads = -(-self.crew.threads // len(strips))
        for part in self._parts_for(*strips):
            self.crew.run([task for strip in strips for task in strip.multiply(part, threads)])

    def _multiply_one(self, threads: int, strip: Strip) -> None:
        (part,) = self._parts_for(strip)
        self.crew.share(strip.multiply(part, threads), threads)

    def _relay(
        self,
        strips: Sequence[Strip],
        arriving: UnderWay | None = None,
        step: Callable[[Strip], object] | None = None,
        along: Sequence[Route] = (),
    ) -> UnderWay:
        """Each strip reads what is `arriving` for it, takes the `step`, and sends `along` the routes.

        It goes to a thread as soon as its own messages are there, while this one waits for those of the next. Strips
        that are `threads` apart share their sums, so those never run at once. All ranks send in the same order.
        """
        running, under_way = deque[Task](), list[list[Delivery]]()

        def send_oldest() -> None:
            outgoing = under_way[-len(running)]
            running.popleft()()
            for delivery in outgoing:
                delivery.send()

        for strip, incoming in zip(strips, arriving or [[]] * len(strips), strict=True):
            if len(running) == self.crew.threads:
                send_oldest()
            for delivery in incoming:
                delivery.wait()
            by_route = zip(strip.mailboxes, along, strict=False)
            under_way.append([mailbox.empty_delivery(route, strip.entry_bytes) for mailbox, route in by_route])
            running.append(self.crew.start(functools.partial(_take_turn, strip, incoming, step, under_way[-1])))
        while running:
            send_oldest()
        return under_way


def _take_turn(
    strip: Strip, incoming: list[Delivery], step: Callable[[Strip], object] | None, outgoing: list[Delivery]
) -> None:
    for delivery in incoming:
        strip.read(delivery.route, delivery.incoming)
    if step:
        step(strip)
    for delivery in outgoing:
        strip.write(delivery.route, delivery.outgoing)
