"""The relay's own capability file: its logical nodes, and the GOOSE that it publishes."""

from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from schemas import logical_nodes as model
from schemas.scl.templates import data_type_templates, type_id
from schemas.settings import Settings
from schemas.settings.station import GooseSettings
from schemas.text import printable

_NAMESPACE = "http://www.iec.ch/61850/2003/SCL"
_ACCESS_POINT = "AP1"


def encode_icd(relay_id: str, settings: Settings) -> bytes:
    """The IED has the relay's own name and not TEMPLATE, so that references match the frames on the wire."""
    name = model.ied_name(relay_id, settings)
    root = Element("SCL", xmlns=_NAMESPACE, version="2007", revision="B", release="4")
    SubElement(root, "Header", id=name, toolID="rl-relay", nameStructure="IEDName")
    root.append(_communication(name, settings.station.goose))
    root.append(_ied(name, settings))
    root.append(data_type_templates(model.logical_nodes(settings)))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'.encode()


def _communication(name: str, goose: GooseSettings) -> Element:
    communication = Element("Communication")
    network = SubElement(communication, "SubNetwork", name="Station", type="8-MMS")
    point = SubElement(network, "ConnectedAP", iedName=name, apName=_ACCESS_POINT)
    link = SubElement(point, "GSE", ldInst=model.LOGICAL_DEVICE, cbName=model.GOOSE_CONTROL)
    parts = {"MAC-Address": goose.destination.upper().replace(":", "-"), "APPID": f"{goose.app_id:04X}"}
    if goose.vlan_id is not None:
        parts |= {"VLAN-ID": f"{goose.vlan_id:03X}", "VLAN-PRIORITY": str(goose.vlan_priority)}
    address = SubElement(link, "Address")
    for kind, text in parts.items():
        SubElement(address, "P", type=kind).text = text
    for tag, seconds in (("MinTime", goose.first_repeat_s), ("MaxTime", goose.heartbeat_s)):
        SubElement(link, tag, unit="s", multiplier="m").text = f"{1e3 * seconds:g}"
    return communication


def _ied(name: str, settings: Settings) -> Element:
    ied = Element("IED", name=name, desc=printable(settings.description), type="rl-relay")
    ied.set("configVersion", version("rl-relay"))
    services = SubElement(ied, "Services", nameLength="64")
    SubElement(services, "GOOSE", max="1")
    SubElement(services, "ClientServices", goose="true", sv="true")
    server = SubElement(SubElement(ied, "AccessPoint", name=_ACCESS_POINT), "Server")
    SubElement(server, "Authentication")
    device = SubElement(server, "LDevice", inst=model.LOGICAL_DEVICE)
    for node in model.logical_nodes(settings):
        element = SubElement(
            device,
            "LN" if node.instance else "LN0",
            lnClass=node.ln_class,
            inst=str(node.instance or ""),
            lnType=type_id(node.ln_class),
        )
        if node.ln_class == "LLN0":
            _add_goose(element, name, settings)
        elif node.ln_class == "GGIO":
            for number, signal in enumerate(settings.output_names, 1):
                SubElement(element, "DOI", name=f"Ind{number}", desc=signal)
    return ied


def _add_goose(node: Element, name: str, settings: Settings) -> None:
    data_set = SubElement(node, "DataSet", name=model.DATA_SET)
    for member in model.data_set(settings):
        SubElement(
            data_set,
            "FCDA",
            ldInst=model.LOGICAL_DEVICE,
            lnClass=member.ln_class,
            lnInst=str(member.instance),
            doName=member.data_object,
            daName=member.attribute,
            fc="ST",
        )
    goose = settings.station.goose
    SubElement(
        node,
        "GSEControl",
        name=model.GOOSE_CONTROL,
        datSet=model.DATA_SET,
        confRev=str(goose.conf_rev),
        appID=goose.go_id or name,
        type="GOOSE",
    )
