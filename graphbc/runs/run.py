"""What the analyses share: their options, loading the graph onto the ranks, and describing the run in its result."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import TracebackType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from graphbc.errors import GraphbcError, OverBudget, is_command_line, option
from graphbc.formats.config.machine_file import Machine, read_machine
from graphbc.formats.edges import ReadOptions
from graphbc.formats.hdf5.result_file import StoredResult
from graphbc.formats.output import PathLike, identity
from graphbc.graph import degrees
from graphbc.graph.api import InputOptions, read_options, unwrap
from graphbc.graph.distributed.parallel_loading import load_slabs
from graphbc.graph.distributed.slabs import NO_ROWS, Slabs
from graphbc.graph.loading import load_whole
from graphbc.graph.sources.other_libraries import is_foreign
from graphbc.graph.sources.size_estimate import estimate_size
from graphbc.graph.whole import WholeGraph, hash_labels
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.compile import interpreter, timer
from graphbc.runs.grid_choice import (
    Layout,
    LayoutPolicy,
    MemoryEstimate,
    MemoryModel,
    SmallestGrid,
    best_layout,
    choose_layout,
    fitting_layouts,
)
from graphbc.runs.rehearsal import Rehearsal
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.grid import WHOLE, Grid, parse_shape
from graphbc.runtime.profile import append_profile, seconds_by_phase
from graphbc.runtime.progress import Progress
from graphbc.runtime.provenance import provenance
from graphbc.runtime.resources import core_advice
from graphbc.runtime.units import counted, format_size, seed_number

if TYPE_CHECKING:
    from graphbc.runtime.devices.device import Device

Kind = TypeVar("Kind")

_ROOMY = 1 << 16  # times the size of the graph
NOT_ANALYSIS = ("compile", "read", "build", "verify", "checkpoint", "other", "total")


class RunOptions(InputOptions, total=False):
    threads: int | None
    memory: int | str | None
    comm: Any
    grid: Sequence[int] | str | None
    progress: Callable[[Progress], object] | bool | None
    seed: int | None
    verify: bool
    machine: PathLike | None


class Run(Job):
    """A job that analyses one graph. Methods are collective."""

    graph: Slabs
    layout: Layout
    grid: Grid
    whole: WholeGraph  # only on rank 0, and with a grid only for --verify
    must_keep_graph: bool  # whether the arcs must stay as they were loaded, for the caller or for --verify
    device: "Device | None" = None
    _rehearsal: Rehearsal | None = None
    _device_name: str | None = None  # for the analyses that take one

    def __init__(self, command: str, source: Any, options: RunOptions) -> None:
        rest: Any = dict(options)
        self.command, self.source = command, unwrap(source)
        self.callers_graph = source
        asked_seed = rest.pop("seed", 0)
        self.seed, self.is_seed_drawn = seed_number(asked_seed), asked_seed is None
        self.verify, grid = bool(rest.pop("verify", False)), rest.pop("grid", None)
        machine = rest.pop("machine", None)
        settings = {name: rest.pop(name, None) for name in ("comm", "threads", "memory", "progress")}
        self.input, self.comm = read_options(rest), settings["comm"]
        self.asked_shape = None if grid is None else parse_shape(grid, getattr(self.comm, "size", 1))
        self.input_file = identity(self.source) if isinstance(self.source, str | os.PathLike) else None
        self._compilations_before = timer.compilations
        super().__init__(**settings)
        if self.is_seed_drawn:
            self.seed = self.team.bcast(self.seed)
        self._convert_source()
        self.machine_file = machine and os.fspath(machine)
        self.machine = Machine() if machine is None else self.team.on_root(lambda: read_machine(machine))
        self.earlier_profile: dict[str, Any] | None = None  # of the runs that wrote the checkpoint
        if advice := core_advice(self.cores_by_rank, self.threads, self.cores):
            self.note(advice, minor=True)

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        super().__exit__(kind, error, trace)
        if self.device:
            self.device.close()
        if self._rehearsal:
            self._rehearsal.end()

    def foresee(self, **options: Any) -> None:
        """If kernels have to be compiled, let spare cores start on those that a tiny run with these `options` uses."""
        if self.team.is_single and min(self.threads, self.cores) >= 2 and not (self.device or interpreter.is_off):
            is_weighted = self.source.weighted if isinstance(self.source, WholeGraph) else bool(self.input.weighted)
            self._rehearsal = Rehearsal(
                self.command, options | {"weighted": is_weighted}, min(self.threads, self.cores)
            )

    def _convert_source(self) -> None:
        """Make a `WholeGraph` of another library's graph. Only rank 0's is used, but any rank's gives it the keys."""
        foreign, held = self.team.allreduce_sum(is_foreign(self.source), isinstance(self.source, WholeGraph))
        self._reading = ReadOptions() if foreign else self.input
        self.must_keep_graph = bool(foreign or held or self.verify)
        if self._reading is not self.input:
            with self.team.propagate_errors():
                if is_foreign(self.source):
                    self.source = load_whole(self, self.source, self.input)
        self.keys = self.source.keys if isinstance(self.source, WholeGraph) else None
        for note in self.source.notes if isinstance(self.source, WholeGraph) else ():
            self.note(note)

    @property
    def on_grid(self) -> bool:
        return self.layout.shape != WHOLE

    def smallest_grid(self, memory_required: MemoryModel) -> LayoutPolicy:
        return SmallestGrid(self, memory_required, self.asked_shape)

    def load(self, policy: LayoutPolicy) -> None:
        """Choose the layout, and load the graph so that no rank holds more than that layout gives it."""
        with self.profile.phase("read"):
            if self._fits_on_root(policy):
                self.graph = self._load_on_root(policy)
            else:
                self.graph = load_slabs(self, self.source, self._reading)
            self.layout = self._choose_layout(policy)
            self.grid = Grid(self.team, self.layout.shape, self.layout.decomposition.parts)
            if not self.team.is_single and (self.verify or not self.on_grid):
                self._gather_on_root()

    def _choose_layout(self, policy: LayoutPolicy) -> Layout:
        header = self.graph.header
        if isinstance(policy, SmallestGrid) and self.team.is_single and self.is_roomy:
            return Layout(policy.candidates[0], "as asked" if policy.is_asked else "a whole copy fits")
        measured = degrees.of_slabs(self.graph) if policy.needs_degrees(header) else degrees.unknown(header)
        return choose_layout(self, measured, policy)

    @property
    def is_roomy(self) -> bool:
        """Whether the graph is so small that no analysis can be short of memory."""
        return bool(self.graph.header.nbytes * _ROOMY < self.memory)

    def _fits_on_root(self, policy: LayoutPolicy) -> bool:
        """Whether it is sure, before loading, that the layout will be whole copies."""
        if self.team.is_single:
            return True
        if (size := self.team.on_root(lambda: estimate_size(self, self.source, self._reading))) is None:
            return False
        try:
            shape = best_layout(size.degrees, fitting_layouts(self, size.degrees, policy), policy).shape
        except GraphbcError:
            if size.declared:
                raise  # the size is no guess, so the job is refused before anything is allocated
            return False
        return shape == WHOLE and size.loading_bytes <= self.memory * self.ranks_per_node

    def _load_on_root(self, policy: LayoutPolicy) -> Slabs:
        with self.team.propagate_errors(), self.pooling_node():
            try:
                whole = load_whole(self, self.source, self._reading) if self.team.is_root else None
            except OverBudget as refusal:
                if self.team.is_single and refusal.graph:
                    self._refuse_whole_run(refusal, policy)
                raise
            if whole is None:
                hash_labels(np.zeros(1, np.int64), 0)  # any kernel will do: Numba starts up while rank 0 reads
        if whole and self.team.is_single:
            self.whole = whole
        return Slabs.of_whole(self, whole)

    def _refuse_whole_run(self, refusal: OverBudget, policy: LayoutPolicy) -> None:
        """Raise with the larger need, if the analysis would take more than the step of loading that was refused."""
        size = refusal.graph
        if not isinstance(size, degrees.Degrees):
            size = degrees.of_even_graph(size)._replace(connected=size.vertices)
        if policy.memory(size, policy.candidates[0]) > refusal.needed:
            fitting_layouts(self, size, policy)

    def _gather_on_root(self) -> None:
        with self.profile.phase("verify" if self.on_grid else "read"):
            if self.on_grid:
                with self.team.propagate_errors():
                    self.require_memory(
                        4 * self.graph.header.nbytes, f"{option('verify', True)}, with the whole graph on one rank,"
                    )
            if (whole := self.graph.whole()) is not None:
                self.whole = whole
            if not self.on_grid:
                self.graph = Slabs.of_whole(self, whole)

    def forget_arcs(self) -> None:
        """For an analysis that has taken them, and after which no step reads them."""
        self.graph.csr = NO_ROWS
        if hasattr(self, "whole"):
            self.whole = dataclasses.replace(self.whole, csr=NO_ROWS)

    def note_unused_options(self, method: str, with_weights: str, *, wants_weights: bool) -> None:
        """For an analysis that works on slabs, and has no cost model.

        `method` says what it does without weights. `with_weights` spells the option by which it `wants_weights`.
        """
        if self.graph.header.weighted and not wants_weights:
            is_asked = bool(self.input.weighted or self.input.invert_weights)
            self.note(
                f"{self.command} {method}, so the weights were not used. To use them, give {with_weights}",
                minor=not is_asked,
            )
        if wants_weights and not self.graph.header.weighted:
            self.note(
                f"the graph was read without weights, so each edge counts 1 for {with_weights}. "
                f"If it has any, give {option('weighted', True)} or {option('weight')}"
            )
        if self.machine_file:
            self.note(f"{option('machine')} was not used: {self.command} takes the smallest grid that fits")
        if (shape := self.asked_shape) and shape.columns > 1:
            self.note(
                f"{self.command} gives each rank whole rows, so {option('grid', shape)} runs like {shape.ranks}x1"
            )

    def use_device(self, name: str, *, needs_doubles: bool) -> None:
        """Open this rank's device, unless the `name` is cpu. Call it before loading, so that a refusal comes early."""
        if name != "cpu":
            from graphbc.runtime.devices.device import Device

            with timer.compiling():  # loading a driver is no part of any rate
                self.device = Device.of_rank(self, name, needs_doubles=needs_doubles)
        self._device_name = name

    def fit_threads(self, estimate: MemoryEstimate) -> None:
        """Run no more threads than the memory budget holds."""
        shared, each = estimate._replace(work=0).searching(1 if self.on_grid else self.ranks_per_node), estimate.work
        threads = max(min(self.threads, int((self.memory - shared) // max(each, 1))), 1)
        if threads < self.threads:
            self.note(
                f"running {counted(threads, 'thread')} instead of {self.threads}: each takes "
                f"{format_size(each)}, and the budget is {format_size(self.memory)}. Raise {option('memory')} for more"
            )
            self.pool.shutdown()
            self.threads, self.pool = threads, ThreadPoolExecutor(threads, "graphbc")

    def per_vertex(self, rows: Array | None = None, **slabs: Array) -> dict[str, Array]:
        """Datasets by vertex, or only the flagged `rows`, with the labels added. On a grid each rank keeps its slab."""
        datasets = {"vertex": self.graph.vertex.copy(), **slabs}
        datasets = datasets if rows is None else {name: column[rows] for name, column in datasets.items()}
        return datasets if self.on_grid else self.team.bcast(datasets)

    def profile_so_far(self) -> dict[str, Any]:
        profile = self.profile.gather(self.team)
        return append_profile(self.earlier_profile, profile) if self.earlier_profile else profile

    def summary(self, profile: dict[str, Any], figures: dict[str, Any]) -> dict[str, Any]:
        facts = self.graph.header._asdict()
        return {
            "command": self.command,
            "graph": facts.pop("origin"),
            **facts,
            "input": self.graph.report,
            "ranks": self.team.size,
            "threads": self.threads,
            **figures,
            "bytes_sent": int(profile["bytes_sent"].sum()),
            "seconds": seconds_by_phase(profile),
            "compiled": bool(self.team.allreduce_sum(timer.compilations > self._compilations_before)[0]),
            "notes": self.team.bcast(self.notes),
        }

    def result(
        self,
        kind: Callable[..., Kind],
        datasets: dict[str, Array],
        parameters: dict[str, Any],
        figures: dict[str, Any],
        rates: dict[str, float],
    ) -> Kind:
        """`figures` go in the summary. So do `rates`, which come in as amounts of work and are divided by the time."""
        header = self.graph.header
        figures = figures | ({"device": self.device.record(self)} if self.device else {})
        origin = {"graph": header.origin, "fingerprint": header.fingerprint, **provenance(self.team)}
        origin["cores_per_rank"] = self.team.allreduce_min(float(self.cores))
        profile = {**self.profile_so_far(), **self.profile.details}
        seconds = seconds_by_phase(profile)
        working = sum(spent for phase, spent in seconds.items() if phase not in NOT_ANALYSIS)
        if "predicted" in profile:
            profile["counted"] = _modelled_figures(profile, working)
        figures = {**figures, **{name: work / max(working, 1e-9) for name, work in rates.items()}}
        if "teps" in rates:
            figures["search_teps"] = rates["teps"] / max(seconds.get("search", working), 1e-9)
        profile.update({name: figure for name, figure in figures.items() if isinstance(figure, int | float)})
        layout = {"grid": str(self.layout.shape), "copies": self.grid.copies}
        reading = {**vars(self.input), "directed": header.directed, "weighted": header.weighted}
        machine = {"ranks": self.team.size, "threads": self.threads, "memory": self.memory, **layout}
        settings = {
            "graph": header.origin,
            **reading,
            **parameters,
            **({"device": self._device_name} if self._device_name else {}),
            "seed": self.seed,
            "verify": self.verify,
            "machine": self.machine_file and {"file": self.machine_file, **self.machine._asdict()},
            **machine,
        }
        summary = self.summary(profile, {**layout, "grid_reason": self.layout.reason, **figures})
        in_slabs = self.on_grid and "vertex" in datasets
        if in_slabs and self.layout.is_for_speed and not is_command_line():
            datasets, in_slabs = (
                {name: np.concatenate(self.team.allgather(slab)) for name, slab in datasets.items()},
                False,
            )
        stored = StoredResult(self.command, datasets, summary, settings, origin, profile)
        return kind(stored, self.comm, self.graph.source_file, in_slabs=in_slabs, keys=self.keys)


def _modelled_figures(profile: dict[str, Any], seconds: float) -> dict[str, float]:
    """The measured values of the figures that the cost model predicts."""
    phases = [phase not in (*NOT_ANALYSIS, "reduce") for phase in profile["phase"]]
    sent, messages = (round(profile[name][:, phases].sum(axis=1).mean()) for name in ("bytes_sent", "messages_sent"))
    peak = int(profile["peak_memory"].max())
    return {"bytes_per_rank": sent, "messages_per_rank": messages, "seconds": seconds, "peak_memory": peak}
