"""The data types of the relay's logical nodes, as SCL's DataTypeTemplates."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement

from schemas.logical_nodes import LogicalNode

# An attribute is (name, functional constraint, type). A type that is a key of _STRUCTURES or _ENUMERATIONS
# refers to it; SDO marks a data object within another.
_STATUS = (("q", "ST", "Quality"), ("t", "ST", "Timestamp"))
_MEASURED = (("q", "MX", "Quality"), ("t", "MX", "Timestamp"))
_CONTROL = (*_STATUS, ("ctlModel", "CF", "CtlModelKind"))
_GENERAL = ("general", "ST", "BOOLEAN")
_CLASSES = {
    "SPS": (("stVal", "ST", "BOOLEAN"), *_STATUS),
    "INS": (("stVal", "ST", "INT32"), *_STATUS),
    "SPC": (("stVal", "ST", "BOOLEAN"), *_CONTROL),
    "DPC": (("stVal", "ST", "Dbpos"), *_CONTROL),
    "ENS": _STATUS,  # and stVal, whose type depends on the data object
    "ENC": _CONTROL,
    "ACT": (_GENERAL, *_STATUS),
    "ACD": (_GENERAL, ("dirGeneral", "ST", "FaultDirectionKind"), *_STATUS),
    "MV": (("mag", "MX", "AnalogueValue"), *_MEASURED),
    "CMV": (("cVal", "MX", "Vector"), *_MEASURED),
    "WYE": tuple((f"phs{phase}", "SDO", "CMV") for phase in "ABC"),
}
_STRUCTURES = {"AnalogueValue": {"f": "FLOAT32"}, "Vector": {"mag": "AnalogueValue", "ang": "AnalogueValue"}}
_ENUMERATIONS = {  # the first ordinal, and the names
    "BehaviourModeKind": (1, ("on", "blocked", "test", "test/blocked", "off")),
    "HealthKind": (1, ("Ok", "Warning", "Alarm")),
    "FaultLoopKind": (
        1,
        (
            *("PhaseAtoGround", "PhaseBtoGround", "PhaseCtoGround"),
            *("PhaseAtoB", "PhaseBtoC", "PhaseCtoA", "Other"),
        ),
    ),
    "FaultDirectionKind": (0, ("unknown", "forward", "backward", "both")),
    "CtlModelKind": (0, ("status-only",)),
}
_ENUMERATION_OF = {
    "Mod": "BehaviourModeKind",
    "Beh": "BehaviourModeKind",
    "Health": "HealthKind",
    "PhyHealth": "HealthKind",
    "FltLoop": "FaultLoopKind",
}
_TRIGGERS = {"q": {"qchg": "true"}, "t": {}}


def type_id(name: str) -> str:
    """The prefix keeps these apart from other vendors' types in a station's file."""
    return f"RLRELAY_{name}"


def data_type_templates(nodes: Iterable[LogicalNode]) -> Element:
    templates = Element("DataTypeTemplates")
    object_types: dict[str, tuple[str, str | None]] = {}
    for ln_class, objects in {node.ln_class: node.objects for node in nodes}.items():
        node_type = SubElement(templates, "LNodeType", id=type_id(ln_class), lnClass=ln_class)
        for name, cdc in objects.items():
            enumeration = _ENUMERATION_OF[name] if cdc in ("ENS", "ENC") else None
            key = f"{cdc}_{enumeration}" if enumeration else cdc
            object_types[key] = cdc, enumeration
            SubElement(node_type, "DO", name=name, type=type_id(key))
    for key, (cdc, enumeration) in object_types.items():
        templates.append(_object_type(key, cdc, enumeration))
    for name, parts in _STRUCTURES.items():
        structure = SubElement(templates, "DAType", id=type_id(name))
        for part, kind in parts.items():
            SubElement(structure, "BDA", {"name": part} | _typed(kind))
    for name, (first, values) in _ENUMERATIONS.items():
        enumeration_type = SubElement(templates, "EnumType", id=type_id(name))
        for ordinal, value in enumerate(values, first):
            SubElement(enumeration_type, "EnumVal", ord=str(ordinal)).text = value
    return templates


def _object_type(key: str, cdc: str, enumeration: str | None) -> Element:
    object_type = Element("DOType", id=type_id(key), cdc=cdc)
    state = [("stVal", "ST", enumeration)] if enumeration else []
    for name, constraint, kind in (*state, *_CLASSES[cdc]):
        if constraint == "SDO":
            SubElement(object_type, "SDO", name=name, type=type_id(kind))
            continue
        triggers = _TRIGGERS.get(name, {"dchg": "true"})
        attribute = SubElement(object_type, "DA", {"name": name, "fc": constraint} | _typed(kind) | triggers)
        if name == "ctlModel":
            SubElement(attribute, "Val").text = "status-only"
    return object_type


def _typed(kind: str) -> dict[str, str]:
    if kind in _STRUCTURES or kind in _ENUMERATIONS:
        return {"bType": "Struct" if kind in _STRUCTURES else "Enum", "type": type_id(kind)}
    return {"bType": kind}
