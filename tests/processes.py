"""Solvers that hang, started in each of the ways that wrappers use, and a look at what is left."""

import contextlib
import ctypes
import os
import subprocess
import time

import psutil
import pytest


def until(condition, seconds=120.0):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def _command(folder, prefix=""):
    """A launcher and its solver, which notes its number."""
    return f"{prefix} sleep 300 & echo $! >> {folder}/pids; wait"


def _daemon(folder, prefix="setsid"):
    os.system(f"({prefix} sleep 300 & echo $! >> {folder}/pids)")
    time.sleep(300)


LAUNCHERS = {
    "shell": lambda folder: subprocess.run(_command(folder), shell=True),
    "system": lambda folder: os.system(_command(folder)),
    # It lets no other thread of its process run.
    "compiled": lambda folder: ctypes.PyDLL(None).system(_command(folder).encode()),
    "deaf": lambda folder: os.system(_command(folder, "trap '' TERM;")),
    "daemon": _daemon,
    "bare daemon": lambda folder: _daemon(folder, "env -i setsid"),
}


def solvers(folder):
    path = folder / "pids"
    return list(map(int, path.read_text().split())) if path.exists() else []


def living(pids):
    alive = []
    for pid in pids:
        with contextlib.suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                alive.append(pid)
    return alive


def survivors(folder):
    assert solvers(folder)
    return living(solvers(folder))


def loopback(**options):
    """A Dask cluster that listens on this machine only."""
    return pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **options,
    )
