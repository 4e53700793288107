"""Integer choices as bits, in a Gray code: the next option is seldom more than a bit away."""

import numpy as np

from wdnopt_core import Choices, Floats, Ints


class GrayCode:
    """A variable's codes are shared out over its options in order, so every string is a design."""

    def __init__(self, sizes: Ints) -> None:
        self._sizes = sizes
        self._widths = np.ceil(np.log2(sizes)).astype(np.intp).clip(min=1)
        self._firsts = np.cumsum(self._widths) - self._widths
        self._variable = np.repeat(np.arange(len(sizes)), self._widths)
        self._place = np.arange(len(self._variable)) - self._firsts[self._variable]

    def encode(self, choices: Choices) -> Floats:
        code = -(-(choices.astype(np.intp) << self._widths) // self._sizes)
        gray = code ^ (code >> 1)
        return np.asarray((gray[:, self._variable] >> self._place) & 1, np.float64)

    def decode(self, bits: Floats) -> Choices:
        code = np.add.reduceat(bits.astype(np.intp) << self._place, self._firsts, axis=1)
        for shift in (1, 2, 4, 8):
            code ^= code >> shift
        return np.asarray((code * self._sizes) >> self._widths, np.int16)
