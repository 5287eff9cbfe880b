"""What the readers of delimited text share when labels are names: interning them, and decoding them at the end."""

import numpy as np

from graphbc.errors import option
from graphbc.formats.edges import ReadOptions, check_vertex_count
from graphbc.formats.text import label_numbering
from graphbc.formats.text.label_decoding import LabelRules
from graphbc.formats.text.lines import Lines, Parsed
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import interning
from graphbc.runtime.job import Job
from graphbc.runtime.mpi.team import Team

_KEPT_NAMES = 2  # the first row's two names keep their ids, so that a reader can tell whether they recur


class LabelledReader(TextReader[Parsed]):
    def __init__(self, text: TextInput, options: ReadOptions, format_name: str) -> None:
        super().__init__(text, options, format_name)
        self._numbering = label_numbering.LabelNumbering()

    def read_names(self, lines: Lines, field_ids: Array, keys: Array) -> Array:
        """Fill `keys` with the hash keys of the given fields, and return their spans."""
        spans: Array = np.take(lines.spans, field_ids, axis=0)
        sizes = spans[:, 1] - spans[:, 0]
        limit = label_numbering.MAX_LABEL_BYTES
        problems = {
            "has an empty label": sizes == 0,
            f"has a label longer than the limit of {limit:,} bytes": sizes > limit,
        }
        for cause, wrong in problems.items():
            if wrong.any():
                line = lines.line_of_field(field_ids[np.argmax(wrong)])
                raise lines.error(line, f"{cause}. Mend the line, or give {option('columns')}")
        interning.name_keys(lines.text, spans, keys)
        return spans

    def intern(self, keys: Array, text: Array, spans: Array) -> Array:
        """The ids of the names that `read_names` has found. Call it in the file's order."""
        self.needs_decoding = True
        check_vertex_count(self.origin, self._numbering.count + len(keys))
        ids = self._numbering.intern(keys, text, spans)
        self.memory_bytes = self._numbering.nbytes
        return ids

    def take_names(self) -> bytes:
        raw = self._numbering.take_raw()
        self._numbering.intern_raw(b"".join(name + b"\0" for name in raw.split(b"\0", _KEPT_NAMES)[:-1]))
        return raw

    def merge_parts(self, job: Job, team: Team) -> None:
        super().merge_parts(job, team)
        self.label_rules = self._rules_for_labels()

    def _rules_for_labels(self) -> LabelRules:
        return LabelRules(self.origin, may_span_lines=bool(self.tally["joined blocks"]))

    def interned_names(self, job: Job) -> list[str]:
        """Return the text labels that were read, in order of id. Like `decode_labels`, it can be called only once."""
        assert self.label_rules
        return self.label_rules.names(job, Team(), self._numbering.take_raw(), self.decisions)

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        assert self.label_rules
        return self.label_rules.labels(job, Team(), self._numbering.take_raw(), numbers, self.decisions)
