"""Two published sets of life data."""

import pandas as pd

__all__ = ["load_automotive", "load_ball_bearings"]

_AUTOMOTIVE_FAILED = "5248 7454 16890 17200 38700 45000 49390 69040 72280 131900"
_AUTOMOTIVE_WORKING = """
    3961 4007 4734 6054 7298 10190 23060 27160 28690 37100 40060 45670 53000 67000 69630 77350
    78470 91680 105700 106300 150400
"""
_BALL_BEARINGS = """
    17.88 28.92 33 41.52 42.12 45.6 48.4 51.84 51.96 54.12 55.56 67.8 68.64 68.64 68.88 84.12
    93.12 98.64 105.12 105.84 127.92 128.04 173.4
"""


def _table(failed: str, working: str = "") -> pd.DataFrame:
    rows = [
        (float(time), flag)
        for flag, times in enumerate([failed, working])
        for time in times.split()
    ]
    return pd.DataFrame(sorted(rows), columns=["time", "censored"])


def load_automotive() -> pd.DataFrame:
    """Field data on an automotive part, in miles: 10 failures and 21 units still working.

    From Krivtsov and Case (1999), SAE technical paper 1999-01-3220.

    Returns
    -------
    DataFrame
        `time` and `censored` (1 = still working), in order of time.

    Examples
    --------
    >>> load_automotive().shape
    (31, 2)
    """
    return _table(_AUTOMOTIVE_FAILED, _AUTOMOTIVE_WORKING)


def load_ball_bearings() -> pd.DataFrame:
    """Fatigue lives of 23 ball bearings, in million revolutions. All failed.

    From Lieblein and Zelen (1956), Journal of Research of the National Bureau of Standards 57.

    Returns
    -------
    DataFrame
        `time` and `censored` (all 0), in order of time.

    Examples
    --------
    >>> float(load_ball_bearings()["time"].median())
    67.8
    """
    return _table(_BALL_BEARINGS)
