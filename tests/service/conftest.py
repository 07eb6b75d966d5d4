"""One service for all tests that leave it sound."""

import uuid

import pytest

from tests.documents import settings_document
from tests.running_service import running_service
from tests.service.descriptions import undeclared_in_log


@pytest.fixture(scope="session")
def service():
    with running_service("--workers", "2") as running:
        yield running
        _, raised, rest = running.log_path.read_text().partition("Traceback")
        assert not raised, rest  # The log is deleted with the service, so the failure must show it.
        assert undeclared_in_log(running) == []


@pytest.fixture
def new_id():
    return uuid.uuid4().hex


@pytest.fixture
def relay(service, new_id):
    """The id of a new relay."""
    service.put(new_id, settings_document())
    return new_id
