"""What the readers of delimited text share when labels are names: interning them, and decoding them at the end."""

import numpy as np

from graphbc.errors import GraphbcError, quote
from graphbc.formats.edges import MAX_VERTICES, ReadOptions
from graphbc.formats.text import label_numbering, label_spelling
from graphbc.formats.text.lines import Lines, Parsed
from graphbc.formats.text.opening import TextInput
from graphbc.formats.text.parallel_parsing import TextReader
from graphbc.formats.text.quoted_lines import LINE_BREAK
from graphbc.kernels.common.arrays import Array
from graphbc.kernels.parse import interning
from graphbc.runtime.job import Job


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
                raise lines.error(line, f"{cause}. Mend the line, or give --columns")
        interning.name_keys(lines.text, spans, keys)
        return spans

    def intern(self, keys: Array, text: Array, spans: Array) -> Array:
        """The ids of the names that `read_names` has found. Call it in the file's order."""
        self.needs_decoding = True
        if self._numbering.count + len(keys) > MAX_VERTICES:
            raise GraphbcError(f"{self.origin} has more than the limit of {MAX_VERTICES:,} vertices")
        ids = self._numbering.intern(keys, text, spans)
        self.memory_bytes = self._numbering.nbytes
        return ids

    def interned_names(self, job: Job) -> list[str]:
        """Return the text labels that were read, in order of id."""
        names, encoding = self._numbering.names(self.origin)
        if encoding != "UTF-8":
            self.decisions["encoding"] = encoding
            job.note(f"{self.origin} is not UTF-8 and was read as {encoding}. If labels look wrong, save it as UTF-8")
        if self.tally["joined blocks"] and (broken := [name for name in names if LINE_BREAK in name]):
            label = quote(broken[0].replace(LINE_BREAK, "\n"))
            job.note(f"{self.origin}: the label {label} runs over several lines. If it should not, close its quote")
            return [name.replace(LINE_BREAK, "\n") for name in names]
        return names

    def decode_labels(self, job: Job, numbers: Array) -> Array:
        return label_spelling.parse_labels([*self.interned_names(job), *map(str, numbers.tolist())])
