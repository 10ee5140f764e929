"""Print pip constraints that hold what users install at the oldest versions allowed."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["plot"] + extras["excel"] + extras["dask"]:
    name, oldest = requirement.split(">=")
    print(f"{name.split('[')[0]}=={oldest}")
# The oldest matplotlib calls what later pyparsing deprecates, and the tests allow no warning.
print("pyparsing<3.3")
