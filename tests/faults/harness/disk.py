"""The disk of the data folder: a small one of its own where mounting is allowed."""

import errno
import shutil
import subprocess
from contextlib import contextmanager

MEGABYTES = 8


class Disk:
    def __init__(self, folder):
        self.folder, self.ballast = folder, folder / "ballast"
        folder.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", f"size={MEGABYTES}m", "ccv-faults", folder]
        self.can_fill = subprocess.run(mount, capture_output=True).returncode == 0

    def unmount(self):
        if self.can_fill:
            subprocess.run(["umount", "--lazy", self.folder], check=True)

    def files(self):
        return {path for path in self.folder.rglob("*") if path.is_file() and path != self.ballast}

    def wipe(self):
        for path in self.folder.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    @contextmanager
    def full(self, but_for=0):
        """``but_for`` is how many bytes stay free, so that a write may begin and then fail."""
        with self.ballast.open("wb", buffering=0) as file:
            try:
                while True:
                    file.write(bytes(2**20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
            file.truncate(file.tell() - but_for)
        yield
        self.ballast.unlink()
