"""A notebook's autoreload runs our modules again, in a process that keeps polars and pandas as they are."""

import subprocess
import sys

import pytest

USE = """
def use():
    import pandas, polars
    log = {"asset": ["P", "P", "P"], "date": ["2024-01-01", "2024-01-03", "2024-01-07"]}
    for frame in (polars.DataFrame(log), polars.LazyFrame(log), pandas.DataFrame(log)):
        lives = frame.life.records(asset="asset", date="date", failure=True, start="2023-12-31", end="2024-01-09")
        fits = lives.life.mle(dist="exponential")
        assert type(fits) is type(frame)
        print((fits.collect() if isinstance(fits, polars.LazyFrame) else fits)["failures"][0])
"""
# Warnings about so short a log are beside the point.
QUIET = r"import warnings; warnings.filterwarnings('ignore', r'\[\w+\]')"


def output_of(program):
    command = [sys.executable, "-W", "error", "-c", f"import importlib, sys\n{QUIET}\n{USE}\n{program}"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("imports", ["lifeframe", "lifeframe, polars, pandas", "pandas, polars, lifeframe"])
def test_reloading_the_package(imports):
    program = f"import {imports}\nimportlib.reload(lifeframe._register)\nimportlib.reload(lifeframe)\nuse()"
    assert output_of(program) == ["3"] * 3


@pytest.mark.parametrize("order", ["list", "reversed", "sorted"])
def test_reloading_every_module(order):
    program = f"""
import pkgutil, lifeframe
with warnings.catch_warnings(action="ignore"):  # those of other libraries, when they are first imported
    for module in pkgutil.walk_packages(lifeframe.__path__, "lifeframe."):
        importlib.import_module(module.name)
use()
for name in {order}([name for name in sys.modules if name.partition(".")[0] == "lifeframe"]):
    importlib.reload(sys.modules[name])
use()
"""
    assert output_of(program) == ["3"] * 6


@pytest.mark.parametrize("steps", ["theirs(); import lifeframe", "import lifeframe; theirs()"])
def test_another_namespace_of_this_name_gets_the_library_s_warning(steps):
    program = f"""
import pandas, polars
def theirs():
    polars.api.register_dataframe_namespace("life")(dict)
    polars.api.register_lazyframe_namespace("life")(dict)
    pandas.api.extensions.register_dataframe_accessor("life")(dict)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    {steps}
print(sum("overriding" in str(warning.message).lower() for warning in caught))
"""
    assert output_of(program) == ["3"]
