"""A record from its files or their bytes."""

from contextlib import suppress
from pathlib import Path

from schemas.comtrade.cff import is_cff, split_cff
from schemas.comtrade.cfg import parse_cfg
from schemas.comtrade.dat import parse_dat
from schemas.comtrade.missing import scaled_values
from schemas.comtrade.record import Record
from schemas.comtrade.timing import cumulative_rates, declared_samples, sample_times_s, segments
from schemas.errors import InputError
from schemas.files import read_file
from schemas.text import detect_encoding


def read_record(path: Path) -> Record:
    """`path` is a .cff file, or either of a .cfg and .dat pair, in any letter case."""
    data = read_file(path)
    if path.suffix.lower() == ".cff" or is_cff(data):
        return parse_record(data, None, str(path))
    if path.suffix.lower() == ".dat":
        cfg_path = _partner(path, ".cfg")
        return parse_record(read_file(cfg_path), data, str(cfg_path), str(path))
    dat_path = _partner(path, ".dat")
    return parse_record(data, read_file(dat_path), str(path), str(dat_path))


def files_read(path: Path) -> list[Path]:
    """The file, and its partner if it has one."""
    partner_suffix = {".cfg": ".dat", ".dat": ".cfg", ".cff": None}.get(path.suffix.lower(), ".dat")
    with suppress(InputError):  # reading will say so
        if partner_suffix and path.name:
            return [path, _partner(path, partner_suffix)]
    return [path]


def parse_record(cfg: bytes, dat: bytes | None, name: str, dat_name: str | None = None) -> Record:
    """Without `dat`, `cfg` holds a whole CFF file. The names stand for the files in messages."""
    if dat is None:
        cfg, dat = split_cff(cfg, name)
    dat_name = dat_name or f"{name} (data)"
    warnings: list[str] = []
    encoding = detect_encoding(cfg)
    configuration = parse_cfg(cfg.decode(encoding, "replace"), name, warnings)
    rows = parse_dat(dat, configuration, declared_samples(configuration.rates), dat_name, warnings)
    samples = len(rows.stored)
    rates = cumulative_rates(configuration.rates, samples, warnings)
    declared = declared_samples(rates)
    if not samples:
        raise InputError(f"{dat_name}: the data hold 0 samples, and the cfg declares {declared}")
    if samples != declared and rates:
        warnings.append(
            f"The cfg declares {declared} samples, but the dat file holds {samples}; those are read."
        )
    rates = segments(rates, samples)
    return Record(
        station=configuration.station,
        device=configuration.device,
        frequency_hz=configuration.frequency_hz,
        analog=configuration.analog,
        values=scaled_values(rows.stored, configuration, warnings),
        times_s=sample_times_s(rows, rates, configuration.timestamp_unit_s, warnings),
        rates=rates,
        digital=configuration.digital,
        states=rows.states,
        start=configuration.start,
        trigger=configuration.trigger,
        data_format=configuration.data_format,
        revision=configuration.revision,
        code_page=None if encoding.startswith("utf") else encoding,
        name=name,
        warnings=tuple(warnings),
    )


def _partner(path: Path, suffix: str) -> Path:
    expected = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if expected.exists():
        return expected
    try:
        found = [other for other in path.parent.iterdir() if other.name.lower() == expected.name.lower()]
    except OSError:
        found = []
    found = [other for other in found if other.stem == path.stem] or found
    if len(found) > 1:
        raise InputError(
            f"{path}: its partner could be any of {', '.join(sorted(other.name for other in found))}"
        )
    if not found:
        raise InputError(
            f"{path}: its partner file {expected.name} is missing; a record needs both .cfg and .dat"
        )
    return found[0]
