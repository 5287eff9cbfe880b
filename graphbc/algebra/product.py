"""The adjacency matrix as an operator on distributed matrices (Solomonik et al., 2017, §5.2).

A matrix has a row per vertex and a column per source, and is held in *strips* of sixteen columns. A product has three
steps. The ranks in a row of the grid hold arcs with the same tails, so the frontier is first sent along the rows. Each
rank then multiplies it by its own block. The ranks in a column hold arcs with the same heads, so their results are
added up along the columns. Strips take those steps in turn, so that one is sent while the next computes.
"""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from graphbc.algebra.exchange import Delivery, Mailbox, Route, routes
from graphbc.algebra.parts import Part, Parts
from graphbc.graph.distributed.blocks import Block
from graphbc.kernels.product.messages import Messages
from graphbc.runtime.crew import Crew
from graphbc.runtime.mpi.grid import Grid

Task: TypeAlias = Callable[[], object]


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
        groups = self._groups(strips)
        under_way = [self._send(group, expanding) for group in groups]
        for number, group in enumerate(groups):
            self._receive(under_way[number])
            self._multiply_locally(group)
            under_way[number] = self._send(group, folding)
        for number, group in enumerate(groups):
            self._receive(under_way[number])
            self.crew.run([strip.absorb for strip in group])

    def exchange(self, strips: Sequence[Strip], along: list[Route]) -> None:
        """Send and receive the messages of a product, without multiplying."""
        self._receive(self._send(strips, along))

    def _groups(self, strips: Sequence[Strip]) -> list[Sequence[Strip]]:
        """A strip for each thread. Arcs that travel do so once for all strips."""
        if self.parts.travel:
            return [strips]
        return [strips[first : first + self.crew.threads] for first in range(0, len(strips), self.crew.threads)]

    def _multiply_locally(self, strips: Sequence[Strip]) -> None:
        threads = -(-self.crew.threads // len(strips))
        for part in self.parts.each(self.reverse) if strips[0].needs_arcs else [Part(self.parts.into, None, 0)]:
            self.crew.run([task for strip in strips for task in strip.multiply(part, threads)])

    def _send(self, strips: Sequence[Strip], along: list[Route]) -> list[list[tuple[Strip, Delivery]]]:
        """Returns the deliveries, route by route."""
        by_route = []
        for number, route in enumerate(along):
            deliveries = [strip.mailboxes[number].empty_delivery(route, strip.entry_bytes) for strip in strips]
            by_route.append(list(zip(strips, deliveries, strict=True)))
            self.crew.run([functools.partial(strip.write, route, own.outgoing) for strip, own in by_route[-1]])
            for delivery in deliveries:
                delivery.send()
        return by_route

    def _receive(self, by_route: list[list[tuple[Strip, Delivery]]]) -> None:
        for deliveries in by_route:
            for _, delivery in deliveries:
                delivery.wait()
            self.crew.run([functools.partial(strip.read, own.route, own.incoming) for strip, own in deliveries])
