"""The parts of the docs that follow from the code."""

import re

from docs.generate import DOCS, renewed
from schemas import Settings
from schemas.settings.sheet_forms import SHEET_FIELDS
from tests.documents import EVERYTHING_ON, settings_document


def names(value, prefix=""):
    if value and isinstance(value, dict):
        return {name for key, part in value.items() for name in names(part, f"{prefix}.{key}")}
    if isinstance(value, list) and isinstance(value[0], dict):
        return names(value[0], f"{prefix}[]")
    return {prefix[1:]}


def test_the_generated_tables_are_current():
    for path in DOCS.glob("*.md"):
        page = path.read_text(encoding="utf-8")
        assert page == renewed(page), f"{path.name} is out of date: run `make docs`"


def test_the_docs_list_just_the_settings_that_there_are():
    settings = Settings.model_validate(settings_document(front_end={"adc": {}}, **EVERYTHING_ON))
    page = (DOCS / "settings.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"^\|`([\w.\[\]]+)`\|", page, re.MULTILINE))
    assert documented == names(settings.model_dump(exclude={"stream", "station", "recorder"}))
    assert [name for group in SHEET_FIELDS.values() for name in group if f"`{name}`" not in page] == []
