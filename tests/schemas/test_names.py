"""Programs are written against the names that packages declare."""

import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest

import schemas

PACKAGES = [found.name for found in pkgutil.iter_modules(schemas.__path__, "schemas.") if found.ispkg]


@pytest.mark.parametrize("name", ["schemas", *PACKAGES])
def test_every_declared_name_is_there_and_no_other(name):
    package = import_module(name)
    assert [each for each in package.__all__ if not hasattr(package, each)] == []
    assert not hasattr(package, "nothing")


def test_names_that_have_moved_load_the_lab_only_when_they_are_used():
    check = (
        "import sys, schemas.comtrade, schemas.ethernet; assert 'relay_lab' not in sys.modules;"
        "from schemas.comtrade import files_read, files_written, read_record, write_record;"
        "from schemas.ethernet import Link"
    )
    subprocess.run([sys.executable, "-c", check], check=True)
