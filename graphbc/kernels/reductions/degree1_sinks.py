"""What folded sinks add to the scores: a vertex lies between its sinks and every other source that reaches it."""

from graphbc.kernels.brandes.dependency import ScoreSums
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile.jit import kernel
from graphbc.kernels.simd.fixed_point import add_to
from graphbc.kernels.simd.lanes import lane_sum, load, masked, splat_like, store


@kernel
def score_sinks(sinks: Array, sources: Array, weights: Array, reached: Array, counts: Array, sums: ScoreSums) -> None:
    """After the backward pass from `sources`. `sinks` is, per vertex, the target weight that was folded into it."""
    for lane in range(len(sources)):
        store(counts, sources[lane], masked(~(1 << lane), load(counts, sources[lane])))
        if len(sums.reach):
            add_to(sums.reach, sources[lane], weights[0, lane] * sinks[sources[lane]])
    for v in reached:
        if sinks[v]:
            reaching = splat_like(counts, 0.0) < load(counts, v)
            add_to(sums.vertex, v, sinks[v] * lane_sum(masked(reaching, load(weights, 0))))
