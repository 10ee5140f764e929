"""Distribution functions from densities known at evenly spaced nodes."""

import numpy as np
from scipy import fft

from bayesrel_sk._numerics.axes import Axis
from bayesrel_sk._numerics.logs import Array, Numbers


class Antiderivative:
    """The share of each row of `densities` that lies below any position on `axis`.

    A density that has died out at both ends is as good as periodic, so its Fourier series
    integrates it to the accuracy of the trapezoidal rule. The series is tabulated finely
    once, and cubic Hermite pieces fill the gaps.
    """

    def __init__(self, densities: Array, axis: Axis) -> None:
        size = fft.next_fast_len(axis.size, real=True)
        parts = int(np.clip(2**16 // densities.size, 4, 32))
        spectrum = fft.rfft(densities / densities.sum(axis=1, keepdims=True), size)
        if size % 2 == 0:
            spectrum[:, -1] /= 2  # this term stands for two once the series is padded
        cells = size * parts
        self._slopes = fft.irfft(spectrum, cells)
        spectrum[:, 0] = 0
        spectrum[:, 1:] /= 2j * np.pi * np.arange(1, spectrum.shape[1]) / cells
        ripple = fft.irfft(spectrum, cells)
        self._shares = np.arange(cells) / cells + ripple - ripple[:, :1]
        self._low, self._step, self._last = axis.low, axis.step / parts, (axis.size - 1) * parts

    def __call__(self, rows: Array, position: Array) -> Numbers:
        place = (position - self._low) / self._step
        cell = np.fmin(np.fmax(place, 0), self._last - 1).astype(int)
        along = np.minimum(np.maximum(place - cell, 0.0), 1.0)
        start, slope = self._shares[rows, cell], self._slopes[rows, cell]
        rise, end_slope = self._shares[rows, cell + 1] - start, self._slopes[rows, cell + 1]
        bend = 3 * rise - 2 * slope - end_slope + along * (slope + end_slope - 2 * rise)
        share = np.minimum(np.maximum(start + along * (slope + along * bend), 0.0), 1.0)
        return np.where(place >= self._last, 1.0, share)
