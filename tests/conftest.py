import pytest

from tests.examples import leaving_no_trace
from tests.spark.support import SparkKind, local_session, require_spark
from tests.support import LOCAL_KINDS

# One worker of pytest-xdist takes all that needs Spark, so that there is one JVM.
ON_SPARK = pytest.mark.xdist_group("spark")


def pytest_configure(config):
    # PySpark says so whenever it is loaded beside pandas 3, and pandera loads it where it is installed.
    config.addinivalue_line("filterwarnings", "ignore:PySpark does not yet fully support pandas:FutureWarning")


@pytest.fixture(autouse=True)
def _no_trace():
    """A class registers itself, so one that a test or a page of the manual defines would outlive it."""
    with leaving_no_trace():
        yield


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A local session on the loopback address, in a time zone other than UTC."""
    require_spark()
    with local_session(tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(params=LOCAL_KINDS)
def local_kind(request):
    """Each kind of frame that lives in this process."""
    return LOCAL_KINDS[request.param]


@pytest.fixture(params=[*LOCAL_KINDS, pytest.param("spark", marks=ON_SPARK)])
def kind(request):
    """Each kind of frame."""
    return SparkKind(request.getfixturevalue("spark")) if request.param == "spark" else LOCAL_KINDS[request.param]
