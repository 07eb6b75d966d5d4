"""Small real file systems."""

import shutil
import subprocess
from contextlib import contextmanager, suppress

import pytest


@contextmanager
def mounted(folder, *arguments):
    folder.mkdir()
    if not shutil.which("mount"):
        pytest.skip("mount is not installed")
    done = subprocess.run(["mount", *arguments, folder], capture_output=True, text=True)
    if done.returncode:
        pytest.skip(f"mounting a small disk needs Linux and root: {done.stderr.strip()}")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def small_disk(folder):
    return mounted(folder, "-t", "tmpfs", "-o", "size=4m", "tmpfs")


def new_ext4(image):
    if not shutil.which("mkfs.ext4"):
        pytest.skip("mkfs.ext4 is not installed")
    subprocess.run(["mkfs.ext4", "-q", image, "16M"], check=True, capture_output=True)
    return image


def fill(folder):
    with suppress(OSError), (folder / "filler").open("wb", buffering=0) as filler:
        for _ in range(2000):
            filler.write(bytes(4096))
    assert shutil.disk_usage(folder).free == 0
