import pytest


@pytest.fixture(scope="session")
def wire_samples(request):
    return request.config.rootpath / "tests" / "data" / "wire"
