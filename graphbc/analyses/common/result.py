"""What an analysis returns."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from graphbc.analyses.common.result_tables import Table, as_html, as_paragraph, as_text, table_of, top_cells
from graphbc.errors import GraphbcError, UsageError, printable
from graphbc.formats.hdf5 import hdf5_file
from graphbc.formats.hdf5.declared_tables import EDGE, PAIR, DeclaredTable, tables_of
from graphbc.formats.hdf5.result_file import GROUPS, StoredResult, read_result, read_table
from graphbc.formats.output import PathLike, check_writable, scratch_file
from graphbc.formats.writers import result_table
from graphbc.graph.building.labels import find_labels
from graphbc.graph.caller_keys import CallerKeys
from graphbc.kernels.common.arrays import Array
from graphbc.plots.figures import result_figure
from graphbc.plots.maps import map_figure
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.relay import relay
from graphbc.runtime.profile import append_profile, seconds_by_phase
from graphbc.runtime.units import whole_number

Seen = TypeVar("Seen")

_SHOWN_ROWS = 10


class Result:
    """The datasets of the result file are attributes. Its groups are the dictionaries `summary`,
    `parameters`, `provenance` and `profile`. Datasets are sorted by label, and the methods give the caller's own
    vertices and edges, in the caller's order."""

    _keys: CallerKeys | None = None

    def __init__(
        self,
        stored: StoredResult,
        comm: Any = None,
        source_file: tuple[int, int] | None = None,
        in_slabs: bool = False,
        keys: CallerKeys | None = None,
    ) -> None:
        self._keys = keys
        self._stored, self._comm, self._source_file, self._in_slabs = stored, comm, source_file, in_slabs
        self.command = stored.command
        self.summary, self.parameters = stored.summary, stored.parameters
        self.provenance, self.profile = stored.provenance, stored.profile
        self._after_saving: Callable[[], None] | None = None  # removes the checkpoint
        vars(self).update(stored.datasets)

    @property
    def _declared(self) -> list[DeclaredTable]:
        return tables_of(self.command, self._stored.datasets)

    def _table(self, edges: bool) -> Table:
        if edges and self._declared[-1].keys != EDGE:
            raise UsageError(f"this {self.command} result has no scores of edges. They come from brandes(edges=True)")
        return table_of(self._stored, self._declared[bool(edges)], self._keys, in_slabs=self._in_slabs)

    def to_dict(self, edges: bool = False) -> dict[Any, Any]:
        """Each vertex's score, each pair's distance or length, or with `edges` each edge's score."""
        table = self._table(edges)
        return dict(zip(table.row_keys(), table.scores.tolist(), strict=True))

    def to_pandas(self, edges: bool = False) -> Any:
        """A DataFrame that is indexed by vertex, or has a row for each pair, or with `edges` for each edge."""
        try:
            import pandas
        except ImportError:
            raise GraphbcError("to_pandas needs pandas. Install it with: pip install pandas") from None
        keys, values, index = self._table(edges)
        if "vertex" in keys:
            is_mixed = isinstance(keys["vertex"], list) and len(set(map(type, keys["vertex"]))) > 1
            kind = object if is_mixed else None  # or pandas would round large integers to floats
            return pandas.DataFrame(values, pandas.Index(keys["vertex"], kind, name="vertex", tupleize_cols=False))
        return pandas.DataFrame({**keys, **values}, index)

    def top(self, k: int = 10, edges: bool = False) -> list[tuple[Any, Any]]:
        """The `k` items of `to_dict` that have the highest scores. Of pairs, it is the first `k`."""
        table = self._table(edges)
        return [(table.key(row), table.scores[row].item()) for row in table.top_rows(whole_number(k, "k", 0))]

    def plot(self, top: int = 10) -> Any:
        """A matplotlib figure, as from `graphbc show --plot`. Betweenness and closeness show their `top` rows too.

        If the vertices of a NetworkX graph have `x` and `y`, it is a map of the scores instead.
        """
        if self._keys and self._keys.points is not None and self._declared[0].keys != PAIR and not self._in_slabs:
            return self._map(self._keys, self._keys.points)
        tops = {}
        for declared in self._declared:
            table = self._table(declared.keys == EDGE)
            rows = table.top_rows(whole_number(top, "top", 0))
            tops[declared] = [
                (table.key(row), {name: table.values[name][row] for name in declared.values}) for row in rows
            ]
        return result_figure(self.summary["graph"], self._stored.datasets, tops, self.summary["directed"])

    def _map(self, keys: CallerKeys, points: Array) -> Any:
        declared = self._declared[-1]
        by_edge, datasets = declared.keys == EDGE, self._stored.datasets
        rows = find_labels(datasets["vertex"], keys.labels)
        scores = self._table(edges=True).scores if by_edge else np.append(datasets[declared.score], np.nan)[rows]
        return map_figure(self.summary["graph"], points, keys.ends, declared.score, scores, by_edge=by_edge)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file, or the table of scores if `path` ends in .csv, .tsv, .parquet or .xlsx.

        It appears whole or not at all. After a run with `comm`, every rank must call this.
        """
        self._save(path, lambda file: None)

    def _save(self, path: PathLike, look: Callable[[Any], Seen]) -> Seen | None:
        """On rank 0, returns what `look` makes of the result as an open HDF5 file, which a table is made from."""
        with Job(comm=self._comm) as job, contextlib.ExitStack() as scratch:
            is_table = job.team.on_root(lambda: result_table.names_table(path))
            with job.team.propagate_errors():
                if job.team.is_root:
                    check_writable(path, [self._source_file])
                hdf5_path = scratch.enter_context(scratch_file(path)) if is_table and job.team.is_root else path
            self._write_hdf5(job, hdf5_path)
            with job.team.propagate_errors():
                if not job.team.is_root:
                    return None
                with hdf5_file.reading(hdf5_path, hdf5_file.RESULT) as file:
                    seen, columns = look(file), read_table(file, self._declared[-1]) if is_table else None
                if columns:
                    if len(self._declared) > 1:
                        job.note(
                            "the table has only the scores of the edges. For those of the vertices too, write an "
                            ".h5 file"
                        )
                    result_table.write_table(path, columns, job.note)
                else:
                    result_table.note_if_misnamed(path, "HDF5", job.note)
                if self._after_saving:
                    self._after_saving()
                return seen

    def _write_hdf5(self, job: Job, path: PathLike) -> None:
        with contextlib.ExitStack() as writing:
            own = self._stored.datasets if self._in_slabs or job.team.is_root else {}
            lengths = job.team.allreduce_sum(*(len(own.get(name, ())) for name in self._stored.datasets))
            files: list[Any] = []

            def write(slabs: Iterator[dict[str, Array]]) -> None:
                files.append(writing.enter_context(hdf5_file.creating(path, hdf5_file.RESULT)))
                writer = hdf5_file.SlabWriter(files[0], dict(zip(self._stored.datasets, lengths, strict=True)))
                for slab in slabs:
                    writer.append(slab)

            with job.profile.phase("write"):
                relay(job.team, _slabs(own) if own else (), write)
            self.profile = append_profile(self._stored.profile, job.profile.gather(job.team))
            self.summary.update(
                seconds=seconds_by_phase(self.profile), bytes_sent=int(self.profile["bytes_sent"].sum())
            )
            with job.team.propagate_errors(), writing:
                for file in files:
                    hdf5_file.write_tree(
                        file, {"command": self.command, **{name: getattr(self, name) for name in GROUPS}}
                    )

    def _top_tables(self) -> Iterator[tuple[list[list[str]], int]]:
        for declared in self._declared:
            table = self._table(declared.keys == EDGE)
            yield top_cells(table, _SHOWN_ROWS), len(table.keys)

    def _heading(self) -> str:
        return f"graphbc {self.command} result: {', '.join(sorted(self._stored.datasets))}"

    def _notes(self) -> list[str]:
        return [f"note: {printable(note)}" for note in self.summary.get("notes", ())]

    def __repr__(self) -> str:
        tables = "\n\n".join(as_text(*table) for table in self._top_tables())
        return "\n".join([f"<{self._heading()}>", tables, *self._notes()])

    def _repr_html_(self) -> str:
        heading, *notes = (as_paragraph(text) for text in [self._heading(), *self._notes()])
        return "".join([heading, *(as_html(cells) for cells, _ in self._top_tables()), *notes])

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_comm": None, "_after_saving": None}


def _slabs(datasets: dict[str, Array]) -> Iterator[dict[str, Array]]:
    for start in range(0, max([1, *map(len, datasets.values())]), hdf5_file.SLAB):
        yield {name: array[start : start + hdf5_file.SLAB] for name, array in datasets.items()}


class Betweenness(Result):
    vertex: Array
    betweenness: Array
    standard_error: Array
    error_bound: Array
    edge_source: Array
    edge_target: Array
    edge_betweenness: Array
    edge_standard_error: Array
    edge_error_bound: Array

    def __getattr__(self, name: str) -> Any:
        """Tells type checkers that there may be more, such as `betweenness_400`."""
        raise AttributeError(f"this betweenness result has no {name!r}")


class Closeness(Result):
    vertex: Array
    closeness: Array
    harmonic: Array
    eccentricity: Array
    reach: Array
    distance_sum: Array

    def __getattr__(self, name: str) -> Any:
        reason = ", since a sample cannot estimate it" if name == "eccentricity" else ""
        raise AttributeError(f"this closeness result has no {name!r}{reason}")


class Connectivity(Result):
    source: Array
    target: Array
    distance: Array
    length: Array
    path: Array
    path_offsets: Array
    matching_set: Array
    matching_set_offsets: Array


class Clustering(Result):
    vertex: Array
    clustering: Array
    triangles: Array
    degree: Array


_KINDS = {"brandes": Betweenness, "mfbc": Betweenness, "closeness": Closeness, "stcon": Connectivity, "lcc": Clustering}


def load_result(path: PathLike) -> Any:
    """The result that an analysis returned, from the file that it was saved to."""
    with hdf5_file.reading(path, hdf5_file.RESULT) as file:
        stored = read_result(file)
        return _KINDS[stored.command](stored)
