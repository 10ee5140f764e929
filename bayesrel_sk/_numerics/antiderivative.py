"""Distribution functions from densities known at evenly spaced nodes."""

import numpy as np
from scipy import fft

from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.logs import Array, Numbers


class Antiderivative:
    """The share of each row of `densities` that lies below any position on `axis`.

    A density that has died out at both ends is as good as periodic, so its Fourier series
    integrates it to the accuracy of the trapezoidal rule. The series is tabulated once,
    with each cell in at least `fewest_parts`, and cubic Hermite pieces fill the gaps.
    """

    def __init__(self, densities: Array, axis: Axis, fewest_parts: int = 4) -> None:
        size = fft.next_fast_len(axis.size, real=True)
        parts = int(np.clip(2**16 // densities.size, fewest_parts, 16))
        spectrum = fft.rfft(densities / densities.sum(axis=1, keepdims=True), size)
        if size % 2 == 0:
            spectrum[:, -1] /= 2  # this term stands for two once the series is padded
        cells = size * parts
        slopes = fft.irfft(spectrum, cells)
        spectrum[:, 0] = 0
        spectrum[:, 1:] /= 2j * np.pi * np.arange(1, spectrum.shape[1]) / cells
        ripple = fft.irfft(spectrum, cells)
        self._shares = (np.arange(cells) / cells + ripple - ripple[:, :1]).ravel()
        self._slopes, self._cells = slopes.ravel(), cells
        self._low, self._step, self._last = axis.low, axis.step / parts, (axis.size - 1) * parts

    def __call__(self, rows: Numbers, position: Array) -> Numbers:
        place = np.fmin(np.fmax((position - self._low) / self._step, 0.0), self._last)
        cell = place.astype(int)
        along, cell = place - cell, cell + rows * self._cells
        start, slope = self._shares.take(cell), self._slopes.take(cell)
        rise = self._shares[1:].take(cell) - start
        cubic = slope + self._slopes[1:].take(cell) - 2 * rise
        share = start + along * (slope + along * (rise - slope + (along - 1) * cubic))
        return np.where(place == self._last, 1.0, np.minimum(np.maximum(share, 0.0), 1.0))
