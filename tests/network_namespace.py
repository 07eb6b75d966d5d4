"""A private network with two cables, so that no raw frame reaches a real one."""

import ctypes
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

_CLONE_NEWNET = 0x40000000
CABLES = {"relay0": "lab0", "relay1": "lab1"}


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


def plug(one, other):
    ip(f"link add {one} type veth peer name {other}")
    ip(f"link set {one} up")
    ip(f"link set {other} up")


@contextmanager
def network_namespace():
    """Moves this thread, and what it starts, into a new namespace with a loopback and the veth pairs."""
    if not shutil.which("ip") or not Path("/proc/thread-self/ns/net").exists():
        pytest.skip("a network namespace needs Linux and iproute2")
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as home:
        if libc.unshare(_CLONE_NEWNET):
            pytest.skip(f"a network namespace needs root: {os.strerror(ctypes.get_errno())}")
        try:
            ip("link set lo up")
            for ends in CABLES.items():
                plug(*ends)
            yield
        finally:
            if libc.setns(home.fileno(), _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), "cannot leave the network namespace")
