"""What each value of a sampled-value data set is: its quantity, phase and scale."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from schemas.errors import InputError
from schemas.scl.document import attribute

_QUANTITIES = {"TCTR": "current", "TVTR": "voltage"}
_LE_SCALES = {"current": 0.001, "voltage": 0.01}
_PHASE_IN_PREFIX = re.compile(r"[IU](?:\d\d|nn)?([ABCN])")  # I01A, UnnB

NodeKey = tuple[str, str, str, str]  # ldInst, prefix, lnClass, inst


@dataclass(frozen=True, kw_only=True)
class SvChannel:
    reference: str
    quantity: str | None  # current or voltage
    phase: str | None  # A, B, C, N, or what else the file says
    scale: float | None  # amperes or volts a count


class Model:
    """The parts of a file that give meaning to its data sets, indexed once."""

    def __init__(self, root: Element) -> None:
        self._types = {
            (kind.tag, attribute(kind, "id")): kind for kind in root.iterfind("DataTypeTemplates/*")
        }
        self._nodes = {
            (attribute(ied, "name"), _node_key(attribute(device, "inst"), node, "inst")): node
            for ied in root.iterfind("IED")
            for device in ied.iterfind("AccessPoint/Server/LDevice")
            for node in device.iterfind("LN")
        }
        self._phases: dict[tuple[str, NodeKey], str] = {}
        for part in root.iter("SubEquipment"):
            for node in part.iterfind("LNode") if attribute(part, "phase") not in ("", "none") else ():
                ied = attribute(node, "iedName")
                key = "" if ied == "None" else ied, _node_key(attribute(node, "ldInst"), node, "lnInst")
                self._phases[key] = attribute(part, "phase")

    def channels(self, ied: str, device: str, data_set: Element) -> tuple[SvChannel, ...]:
        """In the order of the wire. Raises InputError unless each is a 32-bit integer and its quality."""
        return tuple(self._channel(ied, device, member) for member in _values(data_set))

    def _channel(self, ied: str, device: str, member: Element) -> SvChannel:
        key = _node_key(attribute(member, "ldInst") or device, member, "lnInst")
        _, prefix, node_class, _ = key
        reference = _reference(member)
        quantity = _QUANTITIES.get(node_class)
        node, data_object = self._nodes.get((ied, key)), attribute(member, "doName")
        if self._typed(node, data_object, "instMag", "f") is not None and (
            not attribute(member, "daName").endswith(".i")
        ):
            raise InputError(f"{reference} is a floating-point value, and only 32-bit integers are read")
        if self._number(node, data_object, "offset", reference):
            raise InputError(f"{reference} has an offset (sVC.offset), and only a scale factor is applied")
        in_prefix = _PHASE_IN_PREFIX.fullmatch(prefix)
        return SvChannel(
            reference=reference,
            quantity=quantity,
            phase=self._phases.get((ied, key))
            or self._phases.get(("", key))
            or self._phases.get(("", ("", *key[1:])))  # a template names neither IED nor device
            or (in_prefix[1] if in_prefix else None),
            scale=self._number(node, data_object, "scaleFactor", reference) or _LE_SCALES.get(quantity or ""),
        )

    def _number(self, node: Element | None, data_object: str, name: str, reference: str) -> float | None:
        """A value of the scaling: the instance's own, or else its type's."""
        instance = node
        for step in (data_object, "sVC", name):
            instance = _named(instance, step)
        for holder in (instance, self._typed(node, data_object, "sVC", name)):
            if holder is not None and (text := holder.findtext("Val", "").strip()):
                try:
                    if math.isfinite(float(text)):
                        return float(text)
                except ValueError:
                    pass
                raise InputError(f"{reference}.sVC.{name} should be a number, not {text[:40]!r}")
        return None

    def _typed(self, node: Element | None, *path: str) -> Element | None:
        found, link = node, "lnType"
        for kind, step in zip(("LNodeType", "DOType", "DAType"), path, strict=True):
            if found is None:
                return None
            found, link = _named(self._types.get((kind, attribute(found, link))), step), "type"
        return found


def with_phases_by_order(channels: tuple[SvChannel, ...]) -> tuple[SvChannel, ...]:
    """Three or four values of a quantity with no phase stated are A, B, C and N, as in 9-2LE."""
    result = list(channels)
    for quantity in _LE_SCALES:
        places = [place for place, channel in enumerate(channels) if channel.quantity == quantity]
        if len(places) in (3, 4) and not any(channels[place].phase for place in places):
            for place, phase in zip(places, "ABCN", strict=False):
                result[place] = replace(channels[place], phase=phase)
    return tuple(result)


def _values(data_set: Element) -> Iterator[Element]:
    members = data_set.iterfind("FCDA")
    for member in members:
        name = attribute(member, "daName")
        if name not in ("", "instMag", "instMag.i"):
            raise InputError(f"{_reference(member)}.{name} stands where a 32-bit integer value should")
        if name:
            quality = next(members, None)
            if quality is None or attribute(quality, "daName") != "q":
                raise InputError(f"{_reference(member)}.{name} is not followed by its quality")
        yield member


def _reference(member: Element) -> str:
    return f"{''.join(_node_key('', member, 'lnInst'))}.{attribute(member, 'doName')}"


def _node_key(device: str, element: Element, instance: str) -> NodeKey:
    return device, attribute(element, "prefix"), attribute(element, "lnClass"), attribute(element, instance)


def _named(parent: Element | None, name: str) -> Element | None:
    return None if parent is None else next((one for one in parent if attribute(one, "name") == name), None)
