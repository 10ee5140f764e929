"""The names that the options take. Nothing slow is imported here."""

from typing import Any, NamedTuple

#: The values of each --stress, as typed: a heading and a value for each covariate.
Stresses = list[list[tuple[str, str]]]

REGRESSION, ORDERED, POWER_LAW = "regression", "ordered-exponentials", "power-law"
_CONTINUOUS = {
    "weibull": "BayesianWeibull",
    "exponential": "BayesianExponential",
    "lognormal": "BayesianLogNormal",
    "loglogistic": "BayesianLogLogistic",
    "weibull-exponential": "BayesianWeibullExponential",
    "compound-rayleigh": "BayesianCompoundRayleigh",
    "gamma": "BayesianGamma",
    "threshold-weibull": "BayesianThresholdWeibull",
    "limited-failure": "BayesianLimitedFailure",
    "weibull-mixture": "BayesianWeibullMixture",
}
CONTINUOUS = tuple(_CONTINUOUS)
#: The estimator that each name stands for.
MODELS = _CONTINUOUS | {
    "geometric": "BayesianGeometric",
    POWER_LAW: "BayesianPowerLawProcess",
    ORDERED: "BayesianOrderedExponentials",
    REGRESSION: "BayesianLifeRegression",
}
PLOT_KINDS = ("reliability", "probability", "groups", "modes", "cumulative", "growth")


class ModelOption(NamedTuple):
    """An estimator that an option builds from the family that --model names."""

    option: str
    estimator: str
    words: str
    families: tuple[str, ...]
    #: The families that `compare` tries by default.
    compared: tuple[str, ...]


_USUAL = ("weibull", "lognormal", "loglogistic", "exponential")
_POOLED = ("weibull", "exponential")
MODEL_OPTIONS = (
    ModelOption("--covariates", "BayesianLifeRegression", "regression", _USUAL, _USUAL),
    ModelOption("--modes", "BayesianCompetingRisks", "competing modes", CONTINUOUS, _USUAL),
    ModelOption(
        "--pool", "BayesianHierarchical", "pooled groups", (*_POOLED, "geometric"), _POOLED
    ),
)
#: The arguments of `read_lifetimes`, each with its placeholder and help.
READER_ARGUMENTS = {
    "time": ("COLUMN", "the ages"),
    "status": ("COLUMN", 'the flags that tell failures from units still working; "" if none'),
    "failed": ("CODES", "the flags that mean failed, with commas between several"),
    "working": ("CODES", "the flags that mean still working"),
    "lower": ("COLUMN", 'the starts of intervals, such as the last inspection; "" if none'),
    "upper": ("COLUMN", 'the ends of intervals; "" if none'),
    "count": ("COLUMN", 'the number of units in each row; "" if none'),
    "entry": ("COLUMN", 'the ages at which observation began; "" if none'),
    "group": ("COLUMN", "the groups, to fit each alone and compare them, or to --pool"),
    "mode": ("COLUMN", 'the failure modes, if only to tell what still works; "" if none'),
    "system": ("COLUMN", 'the labels of repairable systems; "" if there is one'),
    "failures": ("COLUMN", "the number failed at each age, or a list of ages at failure"),
    "suspensions": ("COLUMN", "the number taken out unfailed at each age, or a list of such ages"),
    "inspected": ("COLUMN", "the number of units among which the failures were found"),
    "inspection": ("KIND", "once, repeated or continuous: how the units were watched"),
    "exposure": ("COLUMN", "in a table of totals, the time in service"),
    "demands": ("COLUMN", "in a table of totals, the number of demands"),
    "start": ("COLUMN", "the dates from which ages are measured"),
    "end": ("COLUMN", "the dates up to which ages are measured"),
    "unit": ("UNIT", "for ages from dates: seconds, minutes, hours, days, weeks, months, years"),
    "date_order": ("ORDER", "dmy, mdy or ymd, for dates such as 01/02/2024"),
    "as_of": ("YYYY-MM-DD", "the day on which units with no end date were still working"),
    "sheet": ("SHEET", "a workbook's sheet, by name or number"),
    "header_row": ("ROW", "the row of headings; 0 if there is none"),
    "last_row": ("ROW", "the table's last row, where totals or notes follow"),
    "separator": ("MARK", '",", ";", "|", tab or space'),
    "decimal": ("MARK", '"." or ","'),
    "encoding": ("NAME", "such as cp1251, for text that is not UTF-8, UTF-16 or Windows-1252"),
}
#: The options that say how to read and fit, each with its value when it is not given.
UNSET: dict[str, Any] = {
    **dict.fromkeys(["model", "prior", "loss", "modes", "seed", "first_cycle", "order", "weight"]),
    "method": "bayes",
    "fix": [],
    "covariates": [],
    "law": [],
    "pool": False,
    "nevada": False,
    **dict.fromkeys(["nevada_ages", *READER_ARGUMENTS]),
}


def flag(name: str) -> str:
    """How an option is typed: `header_row` is --header-row."""
    return "--" + name.replace("_", "-")
