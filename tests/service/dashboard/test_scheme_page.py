"""A scheme's trip and settings on the page."""

from playwright.sync_api import expect

from tests.documents import settings_document
from tests.running_service import exchange
from tests.service.dashboard.test_situation import open_record
from tests.service.test_schemes import POTT, both_ends, message


def test_a_scheme_s_trip_shows_its_cause_signals_and_pole(service, page, new_id):
    service.put(new_id, settings_document(**POTT))
    rows = both_ends(0.95)[0]
    with service.connect(new_id) as socket:
        for word, part in ((0x80, rows[:830]), (0x8A, rows[830:])):
            exchange(socket, [{"type": "inputs", "received": word}, message(part)])
    texts = open_record(page, service, new_id)
    expect(page.locator(".headline")).to_contain_text("Scheme trip")
    expect(page.locator(".reason")).to_contain_text("the two ends together")
    assert {"Send", "Receive", "Trip B", "Scheme trip"} <= texts.keys()
    assert not [text for text in texts if text.startswith(("Word", "Echo"))]
