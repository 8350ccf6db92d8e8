"""Writing files so that a crash leaves the old one or the new one, and the lab's archive format."""

import contextlib
import json
import math
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from netsim.errors import InputError

PathLike = str | os.PathLike[str]
_OTHER_KINDS = (".html", ".csv", ".json", ".png", ".pdf", ".svg", ".tex", ".md", ".txt", ".py")


@contextlib.contextmanager
def atomic(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that takes the name `path` only once it is whole."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode())


def to_json(value: Any, indent: int | None = 2) -> str:
    """Strict JSON: what is not finite becomes null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):  # most items need nothing done, and a page has a million
        return [v if type(v) in (int, str) or (type(v) is float and math.isfinite(v)) else _plain(v) for v in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_archive(path: PathLike, kind: str, version: int, meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """Write an .npz file whose member `meta.json` says what it is."""
    with atomic(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("meta.json", to_json({"format": kind, "version": version, **meta}, None))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(path: PathLike, kind: str, version: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Read what `write_archive` wrote, at `version` or earlier."""
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            _verify(file, archive)
            meta = json.loads(archive.read("meta.json"))
            found, written = meta["format"], int(meta["version"])
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
    except FileNotFoundError:
        raise InputError(f"There is no {kind} at {path}. Check the path.") from None
    except MemoryError:
        raise
    except Exception as error:  # a wrong bit in a zip's headers can raise almost anything
        if Path(path).is_file() and Path(path).suffix.lower() in _OTHER_KINDS and not zipfile.is_zipfile(path):
            raise InputError(f"{path} is not a {kind}. Name the .npz file that netsim saved, or its folder.") from None
        raise InputError(f"{path} is damaged or is not a {kind} ({error!s:.200}). Make it again.") from None
    check_format(path, found, written, kind, version)
    return meta, arrays


def _verify(file: IO[bytes], archive: zipfile.ZipFile) -> None:
    """Check what `zipfile` does not: that no member is lost, nor one that we would skip or read only in part."""
    file.seek(-22 - len(archive.comment), os.SEEK_END)
    declared = int.from_bytes(file.read(12)[10:], "little")  # in the record that ends every zip
    if declared != len(archive.infolist()):
        raise ValueError(f"it lists {len(archive.infolist())} of its {declared} members")
    for entry in archive.infolist():
        with archive.open(entry) as member:  # which compares the two copies of the name, and at the end the CRC
            while member.read(2**20):
                pass


def check_format(path: PathLike, found: str, written: int, kind: str, version: int) -> None:
    """Refuse a file of another kind, or one from a later release."""
    if found != kind:
        raise InputError(f"{path} holds a {found}, not a {kind}, or else it is damaged.")
    if written > version:
        raise InputError(
            f"{path} has format version {written}, and this netsim reads up to {version}. Upgrade netsim-lab. "
            "If you have the latest, the file is damaged."
        )
