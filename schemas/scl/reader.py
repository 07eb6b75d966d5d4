"""The sampled-value streams and GOOSE messages that an SCL file defines."""

import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from schemas.errors import InputError
from schemas.scl.channels import Model, SvChannel, with_phases_by_order
from schemas.scl.document import attribute, parse_document

# kind: (the start of its MAC addresses, its APPIDs)
_RANGES = {"SMV": ("01-0C-CD-04", range(0x4000, 0x8000)), "GSE": ("01-0C-CD-01", range(0x4000))}
_RATE_MODES = ("SmpPerPeriod", "SmpPerSec", "SecPerSmp")
_MOST_SAMPLES_PER_CYCLE = 512


@dataclass(frozen=True, kw_only=True)
class Control:
    """What both kinds of control block have."""

    reference: str  # IED and logical device/LLN0.name
    app_id: int | None
    mac: str | None
    vlan_id: int | None
    conf_rev: int | None


@dataclass(frozen=True, kw_only=True)
class SvDefinition(Control):
    sv_id: str
    smp_rate: int | None  # as written
    smp_mod: str
    asdus_per_frame: int | None
    samples_per_cycle: int | None  # one of these two, if the file gives a usable rate
    sample_rate_hz: int | None
    channels: tuple[SvChannel, ...]
    unusable: str | None  # why the relay cannot read its data set


@dataclass(frozen=True, kw_only=True)
class GooseDefinition(Control):
    go_id: str
    members: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Scl:
    name: str
    ieds: tuple[str, ...]
    streams: tuple[SvDefinition, ...]
    goose: tuple[GooseDefinition, ...]
    warnings: tuple[str, ...]


def parse_scl(data: bytes, name: str) -> Scl:
    """Reads an .scd, .cid, .icd, .iid or .ssd file. `name` stands for it in messages."""
    root = parse_document(data, name)
    reader = _Reader(root, name)
    streams: list[SvDefinition] = []
    goose: list[GooseDefinition] = []
    for ied in root.iterfind("IED"):
        for device in ied.iterfind("AccessPoint/Server/LDevice"):
            place = _Place(attribute(ied, "name"), device)
            streams += [reader.stream(place, block) for block in device.iterfind("LN0/SampledValueControl")]
            goose += [reader.goose(place, block) for block in device.iterfind("LN0/GSEControl")]
    return Scl(
        name=name,
        ieds=tuple(attribute(ied, "name") for ied in root.iterfind("IED")),
        streams=tuple(streams),
        goose=tuple(goose),
        warnings=tuple(reader.warnings),
    )


class _Place:
    """One logical device."""

    def __init__(self, ied: str, device: Element) -> None:
        self.ied = ied
        self.device = attribute(device, "inst")
        self.name = attribute(device, "ldName") or ied + self.device
        self.data_sets = {attribute(found, "name"): found for found in device.iterfind("LN0/DataSet")}


class _Reader:
    def __init__(self, root: Element, name: str) -> None:
        self.warnings: list[str] = []
        self._name = name
        self._model = Model(root)
        self._layouts: dict[Element, tuple[tuple[SvChannel, ...], str | None]] = {}
        self._members: dict[Element, tuple[str, ...]] = {}
        self._addresses = {
            (link.tag, attribute(point, "iedName"), attribute(link, "ldInst"), attribute(link, "cbName")): {
                attribute(part, "type"): (part.text or "").strip() for part in link.iterfind("Address/P")
            }
            for point in root.iterfind("Communication/SubNetwork/ConnectedAP")
            for link in point
        }

    def stream(self, place: _Place, block: Element) -> SvDefinition:
        control = self._control("SMV", place, block)
        reference = control.reference
        rate = self._whole(attribute(block, "smpRate"), f"{reference}: smpRate")
        mode = attribute(block, "smpMod") or "SmpPerPeriod"
        if mode not in _RATE_MODES:
            raise InputError(
                f"{self._name}, {reference}: smpMod should be {' or '.join(_RATE_MODES)}, not {mode[:40]!r}"
            )
        per_cycle = mode == "SmpPerPeriod" and (rate or 0) <= _MOST_SAMPLES_PER_CYCLE
        if mode == "SmpPerPeriod" and not per_cycle:
            self.warnings.append(
                f"{reference}: smpRate {rate} is too high for a cycle, and is read as a second's."
            )
        channels, unusable = self._layout(place, attribute(block, "datSet"))
        if unusable:
            self.warnings.append(f"{reference} cannot feed a relay: {unusable}.")
        return SvDefinition(
            **vars(control),
            sv_id=block.get("smvID", ""),
            smp_rate=rate,
            smp_mod=mode,
            asdus_per_frame=self._whole(attribute(block, "nofASDU"), f"{reference}: nofASDU"),
            samples_per_cycle=rate if per_cycle else None,
            sample_rate_hz=None if per_cycle or mode == "SecPerSmp" else rate,
            channels=channels,
            unusable=unusable,
        )

    def goose(self, place: _Place, block: Element) -> GooseDefinition:
        data_set = place.data_sets.get(attribute(block, "datSet"))
        if data_set is not None and data_set not in self._members:
            self._members[data_set] = tuple(map(_member_name, data_set.iterfind("FCDA")))
        return GooseDefinition(
            **vars(self._control("GSE", place, block)),
            go_id=block.get("appID", ""),
            members=() if data_set is None else self._members[data_set],
        )

    def _layout(self, place: _Place, name: str) -> tuple[tuple[SvChannel, ...], str | None]:
        data_set = place.data_sets.get(name)
        if data_set is None:
            return (), f"its data set {name[:40]!r} is not in the file"
        if data_set not in self._layouts:
            try:
                channels = self._model.channels(place.ied, place.device, data_set)
                self._layouts[data_set] = with_phases_by_order(channels), None
            except InputError as error:
                self._layouts[data_set] = (), str(error)
        return self._layouts[data_set]

    def _control(self, kind: str, place: _Place, block: Element) -> Control:
        reference = f"{place.name}/LLN0.{attribute(block, 'name')}"
        address = self._addresses.get((kind, place.ied, place.device, attribute(block, "name")), {})
        app_id = self._whole(address.get("APPID", ""), f"{reference}: APPID", base=16)
        mac = address.get("MAC-Address", "").upper().replace(":", "-") or None
        mac_start, app_ids = _RANGES[kind]
        if app_id is not None and app_id not in app_ids:
            self.warnings.append(
                f"{reference}: APPID 0x{app_id:04X} is outside 0x{app_ids[0]:04X} to 0x{app_ids[-1]:04X}."
            )
        if mac and not mac.startswith(mac_start):
            self.warnings.append(f"{reference}: the MAC address {mac[:40]} is outside {mac_start}-xx-xx.")
        return Control(
            reference=reference,
            app_id=app_id,
            mac=mac,
            vlan_id=self._whole(address.get("VLAN-ID", ""), f"{reference}: VLAN-ID", base=16),
            conf_rev=self._whole(attribute(block, "confRev"), f"{reference}: confRev"),
        )

    def _whole(self, text: str, what: str, base: int = 10) -> int | None:
        if not text:
            return None
        found = re.fullmatch(
            r"(?:0[xX])?([0-9A-Fa-f]{1,8})" if base == 16 else r"([0-9]{1,10})(?:\.0*)?", text
        )
        if not found:
            kind = "hexadecimal" if base == 16 else "whole"
            raise InputError(f"{self._name}, {what} should be a {kind} number, not {text[:40]!r}")
        return int(found[1], base)


def _member_name(member: Element) -> str:
    node = "".join(attribute(member, part) for part in ("prefix", "lnClass", "lnInst"))
    return ".".join(filter(None, (node, attribute(member, "doName"), attribute(member, "daName"))))
