"""Printing a result's profile for `show --profile`: time, traffic and memory, by phase and by rank."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from graphbc.runtime.units import counted, format_duration, format_size
from graphbc_cli.tables import print_table

_BAR_WIDTH = 24
_MAX_RANKS = 16
_MAX_ITERATIONS = 12


def print_profile(profile: Mapping[str, Any]) -> None:
    """Print each part that the profile has. Its arrays have a row for each rank and a column for each phase."""
    print()
    header = ("phase", "seconds", "computing", "waiting", "imbalance", "sent", "messages", "peak memory")
    print_table(header, [_phase_row(profile, column) for column in range(len(profile["phase"]))])
    if len(profile["seconds"]) > 1:
        print()
        by_rank = ("rank", "# computing, . waiting", "computing", "waiting", "sent", "peak memory")
        print_table(by_rank, _rank_rows(profile), left_aligned=2)
        _print_critical_path(profile["critical_path"])
    if predicted := profile.get("predicted"):
        _print_prediction(predicted, profile["counted"])
    if cache := profile.get("cache"):
        _print_cache(cache)
    for direction, sizes in profile.get("frontier", {}).items():
        _print_frontier_sizes(direction, sizes)
    if levels := profile.get("levels"):
        print()
        print_table(("pass", "level", "seconds", "waiting", "sent", "messages"), _level_rows(levels), left_aligned=2)


def _phase_row(profile: Mapping[str, Any], column: int) -> tuple[str, ...]:
    """`seconds` is the slowest rank's time, while `computing` and `waiting` are means over the ranks.

    The imbalance is the longest computing time divided by the mean.
    """
    names = ("seconds", "compute_seconds", "wait_seconds", "bytes_sent", "messages_sent", "peak_memory")
    seconds, computing, waiting, sent, messages, memory = (profile[name][:, column] for name in names)
    return (
        profile["phase"][column],
        *map(format_duration, (seconds.max(), max(computing.mean(), 0), waiting.mean())),
        f"{computing.max() / computing.mean():.2f}" if len(seconds) > 1 and computing.mean() > 0.005 else "",
        format_size(sent.sum()),
        f"{messages.sum():,}",
        format_size(memory.max()) if memory.any() else "",
    )


def _rank_rows(profile: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """One row for each rank. If there are many, only for those that computed the most and the least."""
    not_compiling = [phase != "compile" for phase in profile["phase"]]
    computing = profile["compute_seconds"][:, not_compiling].sum(axis=1)
    waiting = profile["wait_seconds"][:, not_compiling].sum(axis=1)
    by_load = computing.argsort().tolist()
    half = _MAX_RANKS // 2
    scale = _BAR_WIDTH / max((computing + waiting).max(), 1e-9)
    return [
        (
            str(rank),
            ("#" * round(computing[rank] * scale)).ljust(round((computing[rank] + waiting[rank]) * scale), "."),
            format_duration(computing[rank]),
            format_duration(waiting[rank]),
            format_size(profile["bytes_sent"][rank].sum()),
            format_size(profile["peak_memory"][rank].max()),
        )
        for rank in sorted({*by_load[:half], *by_load[-half:]})
    ]


def _level_rows(passes: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """In a deep graph, a row has several levels."""
    rows = []
    for name in filter(passes.__contains__, ("levels", "forward", "tight", "recount", "backward")):
        depth = len(passes[name]["seconds"])
        for first in range(0, depth, step := -(-depth // _MAX_ITERATIONS)):
            cost = {column: values[first : first + step].sum() for column, values in passes[name].items()}
            last = min(first + step, depth) - 1
            times = (f"{cost[column]:,.4f}" for column in ("seconds", "wait_seconds"))
            traffic = format_size(cost["bytes_sent"]), f"{cost['messages_sent']:,}"
            rows += [(name, f"{first}-{last}" if last > first else str(first), *times, *traffic)] * bool(
                cost["seconds"]
            )
    return rows


def _print_critical_path(path: Mapping[str, Any]) -> None:
    print(
        f"\ncritical path: {format_size(path['bytes'])}, {counted(path['messages'], 'message')}, "
        f"{format_duration(path['seconds'])}"
    )


def _print_prediction(predicted: Mapping[str, Any], measured: Mapping[str, Any]) -> None:
    """Print the cost model's bytes, messages, seconds and memory beside those of the run."""
    formatters: tuple[Callable[[float], str], ...] = (format_size, "{:,.0f}".format, format_duration, format_size)
    rows = [
        (name.replace("_", " "), formatter(predicted[name]), formatter(measured[name]))
        for name, formatter in zip(measured, formatters, strict=True)
    ]
    print()
    print_table(("after loading", "predicted", "counted"), rows)


def _print_cache(cache: Mapping[str, Any]) -> None:
    hits, misses, evictions, fetched = (
        int(cache[name].sum()) for name in ("hits", "misses", "evictions", "bytes_fetched")
    )
    print(
        f"cache of up to {format_size(cache['size'].max())}: {hits:,} hits, {misses:,} misses, "
        f"{evictions:,} evictions, {format_size(fetched)} fetched"
    )


def _print_frontier_sizes(direction: str, sizes: Sequence[int]) -> None:
    shown = " ".join(f"{size:,}" for size in sizes[:_MAX_ITERATIONS])
    more = f" ... ({len(sizes):,} iterations)" if len(sizes) > _MAX_ITERATIONS else ""
    print(f"{direction} frontier by iteration: {shown}{more}")
