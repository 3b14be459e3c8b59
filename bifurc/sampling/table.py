"""The tidy table of a sweep, kept as some forty bytes a row."""

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..formats.rows import distinct
from .design import Samples
from .job import Job, Row

_WORDS = Row._fields[2:]


class Table:
    """Rows may be added in any order of the samples, and always come out in the same one."""

    def __init__(self, job: Job, samples: Samples) -> None:
        self.job, self.samples, self.fingerprint = job, samples, job.fingerprint(samples)
        self.header = distinct(["sample", "type", *job.vary, *samples.names, job.extra, *_WORDS, "rows", "sweep"])
        self.sizes = np.zeros(len(samples), np.int32)  # the rows of each sample; 0 until it is done
        self._numbers = array("d")  # for each row its sample, the index of its words, and its own numbers
        self._words: dict[tuple[str, ...], int] = {}

    def add(self, index: int, rows: Sequence[Row]) -> None:
        """All the rows of one sample, or after Ctrl-C none of them."""
        codes = [self._words.setdefault(row[1:], len(self._words)) for row in rows]
        self._numbers.extend([value for row, code in zip(rows, codes) for value in (index, code, *row.numbers)])
        self.sizes[index] = len(rows)

    def cells(self, index: int, row: Row, size: int) -> list[Any]:
        """A row under `header`, with None for what is empty."""
        *varied, extra = (None if math.isnan(value) else value for value in row.numbers)
        words = (word or None for word in row[2:])
        sampled = self.samples.values[index].tolist()
        return [index + 1, row.type, *varied, *sampled, extra, *words, size, self.fingerprint]

    def parsed(self, cells: Sequence[str]) -> tuple[int, Row, int]:
        """The arguments of `cells`, from its result as text. Raises ValueError for any other text."""
        if len(cells) != len(self.header) or not 0 < int(cells[0]) <= len(self.samples):
            raise ValueError
        index, varied = int(cells[0]) - 1, len(self.job.vary)
        numbers = [float(cell or "nan") for cell in cells[2 : -2 - len(_WORDS)]]
        if numbers[varied:-1] != self.samples.values[index].tolist():
            raise ValueError
        return index, Row((*numbers[:varied], numbers[-1]), cells[1], *cells[-2 - len(_WORDS) : -2]), int(cells[-2])

    def columns(self) -> tuple[Array, Array, Array, list[Row]]:
        """In order of the samples: each row's sample, its numbers, and its index into a list of rows of words."""
        data = np.array(self._numbers).reshape(-1, len(self.job.vary) + 3)
        data = data[np.argsort(data[:, 0], kind="stable")]
        return data[:, 0].astype(int), data[:, 2:], data[:, 1].astype(int), [Row((), *words) for words in self._words]

    def __iter__(self) -> Iterator[list[Any]]:
        indices, numbers, codes, words = self.columns()
        sizes = np.bincount(indices)
        for index, values, code in zip(indices, numbers, codes):
            yield self.cells(int(index), words[code]._replace(numbers=tuple(values.tolist())), int(sizes[index]))
