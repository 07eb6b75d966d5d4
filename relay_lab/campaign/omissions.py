"""What a plan leaves out: each reason once, with the tests that it touches."""


class Omissions:
    def __init__(self) -> None:
        self._parts: dict[str, dict[str, list[str]]] = {}  # by reason, then by test

    def add(self, reason: str, test: str = "", part: str = "") -> None:
        """`part` is a zone, an SIR or an influence within the test."""
        parts = self._parts.setdefault(reason, {}).setdefault(test, [])
        if part and part not in parts:
            parts.append(part)

    def notes(self) -> list[str]:
        return [reason + _places(tests) for reason, tests in self._parts.items()]


def _places(tests: dict[str, list[str]]) -> str:
    places = [f"{test} ({', '.join(parts)})" if parts else test for test, parts in tests.items() if test]
    return f" In {', '.join(places)}." if places else ""
