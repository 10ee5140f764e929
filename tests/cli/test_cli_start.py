"""The command starts before the library is loaded, and the package's names still work."""

import inspect
import subprocess
import sys

import pytest
from cli_runner import run

import bayesrel_sk
from bayesrel_sk import datasets
from bayesrel_sk._cli.options import MODEL_OPTIONS, MODELS, READER_ARGUMENTS
from bayesrel_sk.files import read_lifetimes


def run_with_interrupt_at(module, *arguments):
    """Run the command in a new process, with Ctrl-C pressed if it comes to import `module`."""
    program = f"""if True:
        import runpy, signal, sys
        def press(event, details):
            if event == "import" and details[0] == {module!r}:
                signal.raise_signal(signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.addaudithook(press)
        runpy.run_module("bayesrel_sk", run_name="__main__")
    """
    done = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True)
    return done.returncode, done.stderr


def test_ctrl_c_during_the_imports_is_quiet():
    assert run_with_interrupt_at("numpy", "fit", "automotive") == (130, b"")


@pytest.mark.parametrize(("line", "module"), [("--help", "numpy"), ("fit --help", "sklearn")])
def test_help_does_not_load_the_estimators(line, module):
    assert run_with_interrupt_at(module, *line.split()) == (0, b"")


def test_the_options_keep_up_with_the_library():
    # BayesianLifetime adds only families that are written in Python.
    estimators = {name for name in bayesrel_sk.__all__ if "Bayesian" in name}
    offered = {*MODELS.values(), *(each.estimator for each in MODEL_OPTIONS)}
    assert offered == estimators - {"BayesianLifetime"}
    assert ["path", *READER_ARGUMENTS] == list(inspect.signature(read_lifetimes).parameters)
    assert all(name.removeprefix("load_") in run("fit --help").out for name in datasets.__all__)


def test_every_public_name_is_there_after_a_bare_import():
    program = """if True:
        import bayesrel_sk
        assert set(bayesrel_sk.__all__) <= set(dir(bayesrel_sk))
        assert not hasattr(bayesrel_sk, "BayesianNormal")
        for name in reversed(bayesrel_sk.__all__):
            assert getattr(bayesrel_sk, name).__name__.endswith(name)
    """
    subprocess.run([sys.executable, "-c", program], check=True)
