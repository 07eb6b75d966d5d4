"""The relay's names in IEC 61850's terms: its logical nodes, its GOOSE control block and its data set."""

import re
from typing import NamedTuple

from schemas.settings import Settings

LOGICAL_DEVICE = "PROT"
GOOSE_CONTROL = "gcbTrip"
DATA_SET = "dsTrip"

# Each class's data objects with their common data classes. Every node has Beh as well.
_OBJECTS = {
    "LLN0": {"Mod": "ENC", "Health": "ENS"},
    "LPHD": {"PhyHealth": "ENS", "Sim": "SPC"},
    "PDIS": {"Str": "ACD", "Op": "ACT"},
    "PTRC": {"Str": "ACD", "Tr": "ACT"},
    "RFLO": {"FltZ": "CMV", "FltDiskm": "MV", "FltLoop": "ENS"},
    "RPSB": {"Str": "ACD", "BlkZn": "SPS"},
    "RDRE": {"RcdMade": "SPS", "FltNum": "INS"},
    "MMXU": {"A": "WYE", "PhV": "WYE", "Hz": "MV", "TotW": "MV", "TotVAr": "MV"},
    "XCBR": {"Pos": "DPC"},
    "LSVS": {"St": "SPS", "SimSt": "SPS", "ConfRevNum": "INS"},
}


class LogicalNode(NamedTuple):
    ln_class: str
    instance: int | None  # LLN0 has none
    objects: dict[str, str]  # each data object's common data class

    @property
    def name(self) -> str:
        return f"{self.ln_class}{self.instance or ''}"


class Member(NamedTuple):
    """An entry of the data set. All have the functional constraint ST."""

    ln_class: str
    instance: int
    data_object: str
    attribute: str


def ied_name(relay_id: str, settings: Settings) -> str:
    """An IED's name starts with a letter, has no hyphen, and leaves room for the logical device's in 64."""
    name = settings.station.ied_name or relay_id.replace("-", "_")
    return (name if re.match("[A-Za-z]", name) else f"R{name}")[: 64 - len(LOGICAL_DEVICE)]


def goose_references(relay_id: str, settings: Settings) -> tuple[str, str]:
    """gocbRef and datSet."""
    node = f"{ied_name(relay_id, settings)}{LOGICAL_DEVICE}/LLN0"
    return f"{node}$GO${GOOSE_CONTROL}", f"{node}${DATA_SET}"


def logical_nodes(settings: Settings) -> list[LogicalNode]:
    """One PDIS a zone, and GGIO1 for the binary outputs."""
    outputs = {f"Ind{number}": "SPS" for number in range(1, len(settings.output_names) + 1)}
    instances: dict[str, list[int | None]] = {"LLN0": [None], "PDIS": [*range(1, len(settings.zones) + 1)]}
    return [
        LogicalNode(ln_class, instance, {"Beh": "ENS"} | objects)
        for ln_class, objects in (_OBJECTS | {"GGIO": outputs}).items()
        for instance in instances.get(ln_class, [1])
    ]


def data_set(settings: Settings) -> list[Member]:
    """Trip, start and each binary output, each followed by its quality."""
    values = [("PTRC", "Tr", "general"), ("PTRC", "Str", "general")]
    values += [("GGIO", f"Ind{number}", "stVal") for number in range(1, len(settings.output_names) + 1)]
    return [
        Member(ln_class, 1, data_object, attribute)
        for ln_class, data_object, value in values
        for attribute in (value, "q")
    ]
