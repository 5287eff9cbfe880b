"""A result's profile as tables: by phase, and by rank."""

from collections.abc import Mapping
from typing import Any

from graphbc.runtime.units import counted, format_duration, format_size
from graphbc_cli.tables import print_table

_BAR = 24
_MOST_RANKS = 16
_MOST_ITERATIONS = 12


def print_profile(profile: Mapping[str, Any]) -> None:
    print()
    header = ("phase", "seconds", "computing", "waiting", "imbalance", "sent", "messages", "peak memory")
    print_table(header, [_phase_row(profile, column) for column in range(len(profile["phase"]))])
    if len(profile["seconds"]) > 1:
        print()
        print_table(
            ("rank", "# computing, . waiting", "computing", "waiting", "sent", "peak memory"),
            _rank_rows(profile),
            left=2,
        )
        path = profile["critical_path"]
        print(
            f"\ncritical path: {format_size(path['bytes'])}, {counted(path['messages'], 'message')}, "
            f"{format_duration(path['seconds'])}"
        )
    if predicted := profile.get("predicted"):
        counted_here = profile["counted"]
        formats = (format_size, "{:,.0f}".format, format_duration, format_size)
        print()
        print_table(
            ("after loading", "predicted", "counted"),
            [
                (name.replace("_", " "), show(predicted[name]), show(counted_here[name]))
                for name, show in zip(counted_here, formats, strict=True)
            ],
        )
    if cache := profile.get("cache"):
        hits, misses, evictions, fetched = (
            int(cache[name].sum()) for name in ("hits", "misses", "evictions", "bytes_fetched")
        )
        print(
            f"cache of up to {format_size(cache['size'].max())}: {hits:,} hits, {misses:,} misses, "
            f"{evictions:,} evictions, {format_size(fetched)} fetched"
        )
    for direction, sizes in profile.get("frontier", {}).items():
        shown = " ".join(f"{size:,}" for size in sizes[:_MOST_ITERATIONS])
        more = f" ... ({len(sizes):,} iterations)" if len(sizes) > _MOST_ITERATIONS else ""
        print(f"{direction} frontier by iteration: {shown}{more}")


def _phase_row(profile: Mapping[str, Any], column: int) -> tuple[str, ...]:
    """Times are the slowest rank's, then the means. The imbalance is the most computing over the mean."""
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
    """Of many ranks, those that computed most and least."""
    counted_phases = [phase != "compile" for phase in profile["phase"]]
    computing, waiting = (profile[name][:, counted_phases].sum(axis=1) for name in ("compute_seconds", "wait_seconds"))
    by_load, half = computing.argsort().tolist(), _MOST_RANKS // 2
    scale = _BAR / max((computing + waiting).max(), 1e-9)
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
