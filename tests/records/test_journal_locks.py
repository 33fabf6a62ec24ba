"""One run writes a journal, and anyone may read it meanwhile."""

import errno
import os
import shutil
import subprocess
import sys
import types

import pytest
from support import reliability, run

import otmrm
from benchmarks import problems
from otmrm._records import journal, locks
from otmrm._records.lines import Contents

fcntl = pytest.importorskip("fcntl", reason="needs the locks of POSIX")
# What the last release does to enter a journal. It needs no slow import.
ENTER = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+b'), fcntl.LOCK_EX | fcntl.LOCK_NB)"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


def journaled(path, halfway=lambda: None):
    algo = reliability(problems.flood(2), 4, otmrm.UniformStrategy())
    algo.setJournalFile(path)
    algo.setProgressCallback(lambda percent: percent == 50.0 and halfway())
    return algo


def is_locked(path):
    """For another open file, which is what another process has."""
    try:
        journal.Journal(str(path), Contents()).close()
    except otmrm.JournalError:
        return True
    return False


def failing(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("old_kernel", [False, True])
def test_copying_or_reading_a_journal_keeps_its_lock(path, old_kernel, monkeypatch):
    def halfway():
        shutil.copy(path, f"{path}~")
        seen.extend([len(otmrm.ReadJournal(path)[0]), journaled(path).getResult().getCallsNumber()])
        with pytest.raises(otmrm.JournalError, match="in use by a run of this process"):
            journaled(path).run()
        seen.append(is_locked(path))
        if sys.platform == "linux" and not old_kernel:
            other = subprocess.run([sys.executable, "-S", "-c", ENTER, path], capture_output=True)
            assert b"BlockingIOError" in other.stderr

    if old_kernel:
        monkeypatch.setattr(fcntl, "fcntl", failing(errno.EINVAL))
    seen = []
    journaled(path, halfway).run()
    assert seen == [2, 2, True]
    assert not is_locked(path)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_neither_drops_the_lock_nor_keeps_it(path):
    held = journal.Journal(str(path), Contents())
    started, finish = os.pipe(), os.pipe()
    if not (child := os.fork()):
        os.write(started[1], b".")
        os.read(finish[0], 1)
        os._exit(0)
    try:
        os.read(started[0], 1)
        assert is_locked(path)
        # A killed run has its files closed, and unlocks nothing.
        held._file.close()
        assert not is_locked(path)
    finally:
        os.write(finish[1], b".")
        os.waitpid(child, 0)
        locks._locked.clear()
        for end in (*started, *finish):
            os.close(end)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL])
def test_a_file_system_without_locks_gives_a_warning(path, code, monkeypatch):
    for name in ("fcntl", "flock"):
        monkeypatch.setattr(fcntl, name, failing(code))
    with pytest.warns(RuntimeWarning, match="cannot lock the journal .*no second run"):
        result = run(journaled(path))
    assert otmrm.ReadJournal(path)[0] == result.getInputSample()


def test_the_lock_of_windows_covers_no_record(path, monkeypatch):
    def locking(descriptor, mode, size):
        start = os.lseek(descriptor, 0, os.SEEK_CUR)
        if mode == msvcrt.LK_UNLCK:
            assert held.pop(descriptor) == (start, size)
        elif (start, size) in held.values():
            failing(errno.EACCES)()
        else:
            held[descriptor] = start, size

    def halfway():
        ((start, _),) = held.values()
        seen.extend([start > 10**9, len(otmrm.ReadJournal(path)[0]), is_locked(path)])

    held, seen = {}, []
    msvcrt = types.SimpleNamespace(locking=locking, LK_UNLCK=0, LK_NBLCK=2)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(locks, "sys", types.SimpleNamespace(platform="win32"))
    for _ in range(2):
        assert run(journaled(path, halfway)).getCallsNumber() == 4
    assert (seen[:3], held) == ([True, 2, True], {})
