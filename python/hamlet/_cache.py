"""Files that are built once, and kept on disk for every process of the user.

An entry is a folder, named by the digest of all that decides its file. The file is named by the
digest of its own bytes, and takes that name in one rename. So a file that is there and matches its
name is whole, whatever happened to the process that wrote it or to the disk since.
"""

import atexit
import fcntl
import functools
import hashlib
import os
import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class Cancelled(Exception):
    """A build was given up, for a cause that lies elsewhere."""


@functools.cache
def folder() -> Path:
    """Where the entries are."""
    base = os.environ.get("XDG_CACHE_HOME", "")
    # The XDG specification has a relative path ignored.
    wanted = Path(base if os.path.isabs(base) else os.path.expanduser("~/.cache"), "hamlet")
    try:
        wanted.mkdir(mode=0o700, parents=True, exist_ok=True)
        if wanted.stat().st_uid != os.geteuid():
            raise PermissionError("it belongs to another user, whose code would run here")
        if not os.access(wanted, os.W_OK):
            raise PermissionError("it cannot be written")
    except OSError as cause:
        warnings.warn(
            f"kernels will last for this process alone, since {wanted} is of no use ({cause}); "
            "set XDG_CACHE_HOME to a folder of your own",
            stacklevel=2,
        )
        wanted = Path(tempfile.mkdtemp(prefix="hamlet-"))
        atexit.register(_remove, wanted, os.getpid())
    return wanted


def _remove(passing: Path, owner: int) -> None:
    """A child of a fork leaves it to its parent."""
    if os.getpid() == owner:
        shutil.rmtree(passing, ignore_errors=True)


def _checksum(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


class Entry:
    """The place of one file."""

    def __init__(self, suffix: str, *identity: str) -> None:
        self.folder = folder() / hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
        self._suffix = suffix

    def find(self) -> Path | None:
        """The file, if it is there and sound."""
        for path in self.folder.glob(f"*{self._suffix}"):
            with suppress(OSError):
                if _checksum(path) == path.stem:
                    return path
        return None

    def make(self, write: Callable[[Path], None], cancel: threading.Event) -> Path:
        """The file. `write` makes it at the path that it is given, unless another process has."""
        with self._locked(cancel):
            if found := self.find():
                return found
            # What is here besides the lock is damaged, or was left by a build that was killed.
            for stale in self.folder.iterdir():
                if stale.is_dir():
                    shutil.rmtree(stale, ignore_errors=True)
                elif stale.name != "lock":
                    stale.unlink(missing_ok=True)
            with tempfile.TemporaryDirectory(dir=self.folder, ignore_cleanup_errors=True) as draft:
                made = Path(draft, f"made{self._suffix}")
                write(made)
                return made.replace(self.folder / f"{_checksum(made)}{self._suffix}")

    @contextmanager
    def _locked(self, cancel: threading.Event) -> Iterator[None]:
        """The system frees the lock of a process that dies."""
        if self.folder.is_file():
            self.folder.unlink(missing_ok=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        with open(self.folder / "lock", "a") as lock:
            while True:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    if cancel.wait(0.05):
                        raise Cancelled from None
            try:
                yield
            finally:
                # A child that was forked meanwhile shares the lock, so closing would not free it.
                fcntl.flock(lock, fcntl.LOCK_UN)
