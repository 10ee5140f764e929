"""From options to an estimator, and from a fitted estimator to a description."""

from argparse import Namespace
from typing import Any

import pandas as pd
from sklearn.base import clone

import bayesrel_sk
from bayesrel_sk._arguments import short_repr
from bayesrel_sk._cli.expressions import parse
from bayesrel_sk._cli.options import MODEL_OPTIONS, MODELS, ORDERED, REGRESSION, ModelOption, flag
from bayesrel_sk._cli.source import Row, find_heading, plain_label
from bayesrel_sk._operations.answers import default_priors
from bayesrel_sk._operations.comparison import resolve_loss
from bayesrel_sk._warn import collected, warn
from bayesrel_sk.losses import Loss
from bayesrel_sk.losses._names import NAMED_LOSSES
from bayesrel_sk.priors import Classical, Jeffreys

# The constructor's argument that each option sets, for the options that only some models take.
_OWN_OPTIONS = {
    "first_cycle": "start",
    "seed": "random_state",
    "order": "order",
    "weight": "weight",
}
_NOT_PARAMETERS = {"prior", "loss", "target", "method", "family", "laws", *_OWN_OPTIONS.values()}
_NAMED_PRIORS = {"jeffreys": Jeffreys, "classical": Classical}


def parse_prior(text: str | None) -> Any:
    prior = None if text is None else parse(text, "--prior")
    return _NAMED_PRIORS[prior]() if prior in list(_NAMED_PRIORS) else prior


def parse_loss(text: str, option: str) -> Loss:
    loss = parse(text, option)
    if not isinstance(loss, Loss) and loss not in list(NAMED_LOSSES):
        raise ValueError(
            f"{option} must be one of {', '.join(NAMED_LOSSES)}, or a loss with its arguments, "
            f'such as "Linex(a=5)" or "Pinball(q=0.1)"; got {text!r}.'
        )
    return resolve_loss(loss)


def model_option_of(options: Namespace) -> ModelOption | None:
    """The model that the options build from a family, if they ask for more than the family."""
    is_asked = {
        "--covariates": options.covariates or options.law,
        "--modes": options.modes,
        "--pool": options.pool,
    }
    asked = [each for each in MODEL_OPTIONS if is_asked[each.option]]
    if len(asked) > 1:
        raise ValueError(
            f"No model takes both {asked[0].option} and {asked[1].option}. Drop one of them."
        )
    return asked[0] if asked else None


def default_model(table: pd.DataFrame) -> str:
    """Totals have no ages, and so suit only a constant rate or probability."""
    if "time" in table:
        return "weibull"
    return "exponential" if "exposure" in table else "geometric"


def _name_of(model: Any) -> str:
    estimator, family = type(model).__name__, model.get_params().get("family")
    if family is None:
        return next(name for name in MODELS if MODELS[name] == estimator)
    words = [each.words for each in MODEL_OPTIONS if each.estimator == estimator]
    name = family if isinstance(family, str) else getattr(family, "name", None) or repr(family)
    return " ".join([name.replace("_", "-"), *words])


def _plain_estimator(name: str, options: Namespace) -> Any:
    option = model_option_of(options)
    if option is None or (name == REGRESSION and option.estimator == MODELS[name]):
        return getattr(bayesrel_sk, MODELS[name])()
    if name not in option.families:
        raise ValueError(
            f"{option.option} suits the models {', '.join(option.families)}; not {name}."
        )
    return getattr(bayesrel_sk, option.estimator)(family=name.replace("-", "_"))


def build_estimator(name: str, options: Namespace, table: pd.DataFrame, **shared: Any) -> Any:
    """The model `name`, or the regression, competing modes or pooled groups of that family."""
    model = _plain_estimator(name, options)
    known, label = model.get_params(), _name_of(model)
    arguments = {"random_state": 0} if "random_state" in known else {}
    arguments |= {key: value for key, value in shared.items() if value is not None}
    for option, argument in _OWN_OPTIONS.items():
        if (value := vars(options)[option]) is not None:
            if argument not in known:
                raise ValueError(f"{flag(option)} does not suit the {label} model.")
            arguments[argument] = value
    fixable = sorted(known.keys() - _NOT_PARAMETERS)
    for parameter, value in options.fix:
        if parameter not in fixable:
            allowed = " and ".join(fixable) or "no parameter"
            raise ValueError(f"--fix can set {allowed} of the {label} model; got {parameter!r}.")
        arguments[parameter] = value
    model.set_params(method=options.method, prior=parse_prior(options.prior), **arguments)
    if options.law:
        model.set_params(laws=_laws(options.law, table))
    if name == ORDERED and options.order:
        model.set_params(order=tuple(own_label(each, table["group"]) for each in options.order))
    return model


def _laws(given: list[tuple[str, str]], table: pd.DataFrame) -> dict[str, str]:
    laws = {find_heading(name, table.columns.tolist(), "--law"): law for name, law in given}
    if len(laws) < len(given):
        raise ValueError("--law names a column twice. Give each column one law.")
    return laws


def own_label(text: str, labels: Any) -> Any:
    """An option gives text, where the file's labels may be numbers."""
    return {str(plain_label(label)): plain_label(label) for label in set(labels)}.get(text, text)


def fitted(model: Any, table: pd.DataFrame, shows_estimate: bool = False) -> Any:
    """A fitted copy. The warnings about `estimate_` are dropped unless that is to be shown."""
    with collected() as found:
        model = clone(model).fit(table)
    with collected() as of_estimate:
        if found and not shows_estimate:
            model.estimate()
            model.bayes_risk()
    for warning in found:
        if str(warning) not in map(str, of_estimate):
            warn(str(warning), type(warning))
    return model


def has_own_loss(model: Any) -> bool:
    return resolve_loss(model.loss) != resolve_loss(type(model)().loss)


def describe_model(model: Any) -> Row:
    params, usual = model.get_params(deep=False), type(model)().get_params()
    settings = {
        option: short_repr(params[argument])
        for option, argument in _OWN_OPTIONS.items()
        if params.get(argument) is not None and argument != "random_state"
    }
    if params.get("family", "geometric") != "geometric":
        settings.pop("first_cycle", None)
    return {
        "name": _name_of(model),
        "estimator": type(model).__name__,
        "fixed": {
            name: value
            for name, value in params.items()
            if name not in _NOT_PARAMETERS and value != usual[name]
        },
        "settings": settings,
        "laws": {str(name): law for name, law in (params.get("laws") or {}).items()},
        "prior": None if model.prior is None else short_repr(model.prior),
        "default_priors": default_priors(model) if hasattr(model, "estimate_") else {},
        "loss": repr(resolve_loss(model.loss)),
        "method": model.method,
        "monte_carlo_error": getattr(model, "monte_carlo_error_", 0.0),
    }
