import pytest

from tests.support.services import serving
from tflp_geo.settings import configure


@pytest.fixture(autouse=True)
def _no_servers():
    with configure(offline=True):
        yield


@pytest.fixture
def server(_no_servers):
    with serving() as server:
        yield server
