"""The decomposition and the batch size of one job on the algebra."""

from dataclasses import dataclass

from graphbc.algebra.cost_model import ranking
from graphbc.algebra.cost_model.forecast import forecast
from graphbc.algebra.cost_model.ranking import Resources
from graphbc.algebra.variants import Decomposition, decompositions
from graphbc.analyses.common.grid_choice import Layout
from graphbc.analyses.common.run import Run
from graphbc.errors import GraphbcError
from graphbc.graph.degrees import Degrees
from graphbc.runtime.grid import WHOLE
from graphbc.runtime.team import on_all_ranks
from graphbc.runtime.units import counted, format_size

MOST_RANKS = 1 << 20


def resources_of(run: Run) -> Resources:
    """Alike on all ranks. Collective."""
    return Resources(run.memory, run.ranks_per_node, run.team.allreduce_min(run.threads), run.machine)


def fewest_ranks(degrees: Degrees, means: Resources) -> int | None:
    """On which any layout fits. Past 64, only counts that make good grids are tried."""

    def fits(ranks: int) -> bool:
        return any(means.on(ranks).needed(degrees, layout) <= means.memory for layout in decompositions(ranks))

    large = {factor << power for factor in (4, 5, 6, 7) for power in range(4, MOST_RANKS.bit_length() - 2)}
    return next(filter(fits, [*range(1, 64), *sorted(large)]), None)


@dataclass
class Decomposer:
    """Chooses a run's layout. Every rank comes to the same end."""

    run: Run
    variant: str | None  # None for any
    batch_size: int | None
    sources: int | None  # None for all

    def __post_init__(self) -> None:
        run = self.run
        self._layouts = decompositions(run.team.size, self.variant, run.asked_shape)
        self._means = resources_of(run)

    def __call__(self, degrees: Degrees, final: bool) -> Layout:
        if not (fitting := ranking.contenders(degrees, self._layouts, self._means)):
            raise on_all_ranks(self._refusal(degrees))
        self.chosen = fitting[0]
        if final and len(fitting) > 1:
            sources = min(self.sources or degrees.sources, degrees.sources)
            best = self.run.team.on_root(
                lambda: ranking.choose(forecast(degrees), fitting, self._means, sources, self.batch_size)
            )
            self.chosen = best.layout if best else self.chosen
        return Layout(self.chosen.shape, self._reason(degrees), self.chosen.parts)

    def _reason(self, degrees: Degrees) -> str:
        if self.run.asked_shape or self.variant:
            return "as asked"
        if self.chosen.shape == WHOLE:
            return "a whole copy fits"
        whole = self._means.needed(degrees, Decomposition("A", self.run.team.size, WHOLE))
        budget = format_size(self.run.memory)
        return f"the cheapest that fits, as whole copies need {format_size(whole)} of {budget} a rank"

    def _refusal(self, degrees: Degrees) -> GraphbcError:
        best = min(self._layouts, key=lambda layout: self._means.needed(degrees, layout))
        enough = fewest_ranks(degrees, self._means)
        other = f", or run {counted(enough, 'rank')}" if enough else ""
        other += " and leave the layout to graphbc" * bool(enough and (self.run.asked_shape or self.variant))
        return GraphbcError(
            f"{degrees.header.origin} needs {format_size(self._means.needed(degrees, best))} of memory on a grid of "
            f"{best.shape}, but the budget is {format_size(self.run.memory)} per rank. Raise --memory{other}"
        )
