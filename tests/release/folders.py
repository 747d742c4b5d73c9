"""A data folder as one stored file."""

import subprocess
import tarfile


def pack(folder, file):
    with tarfile.open(file, "w:xz") as archive:
        # What the caches hold is pickled, and passes anyway.
        archive.add(folder, ".", filter=lambda member: None if member.name == "./cache" else member)


def unpack(file, folder):
    subprocess.run(["tar", "-xf", file, "-C", folder, "--no-same-owner"], check=True)
