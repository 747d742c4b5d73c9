"""Taking a backup while the system runs."""

import hashlib
import json
import os
import zipfile
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from ccvportal.common.durable import draft_in, put_in_place
from ccvportal.common.lock import snapshot
from ccvportal.common.refusals import Refusal
from ccvportal.common.words import by_count
from ccvportal.hosting.backups import tables
from ccvportal.hosting.database import unknown_migration

FORMAT = 1
MANIFEST = "manifest.json"


def key_fingerprint() -> str:
    """Tells whether two installations share a secret key, without giving the key away."""
    key = os.environ.get("CCV_SECRET_KEY")
    return hashlib.sha256(f"ccv backup {key}".encode()).hexdigest()[:16] if key else ""


def back_up(path: Path) -> dict[str, Any]:
    """Write the backup and return its manifest. The file appears only once it is whole and on disk."""
    if path.exists():
        raise Refusal("backup_exists", f"{path} already exists. Name a new file: a backup replaces nothing.")
    if not path.parent.is_dir():
        raise Refusal("backup_folder_missing", f"There is no folder {path.parent}. Make it first.")
    with draft_in(path.parent, f".{path.name}.") as draft:
        manifest = _write(draft)
        put_in_place(draft, path)
    return manifest


def _write(target: IO[bytes]) -> dict[str, Any]:
    with zipfile.ZipFile(
        target, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        with snapshot():
            if unknown := unknown_migration():
                raise Refusal(
                    "database_too_new",
                    f"The database has the migration {unknown}, which this version lacks. "
                    "Take the backup with the version that made it.",
                )
            loader = MigrationLoader(connection)
            applied = sorted(loader.applied_migrations)
            manifest: dict[str, Any] = {
                "format": FORMAT,
                "version": version("ccvportal"),
                "taken_at": datetime.now(UTC).isoformat(timespec="seconds"),
                "key": key_fingerprint(),
                "migrations": applied,
                "tables": {},
                "uploads": 0,
            }
            # The tables as the applied migrations left them, so that a backup can precede `ccv migrate`.
            for model in tables.tables_of(loader.project_state(applied).apps):
                name = model._meta.db_table
                with archive.open(f"tables/{name}", "w", force_zip64=True) as member:
                    rows = tables.dump(model, member)
                manifest["tables"][name] = {
                    "rows": rows,
                    "columns": tables.columns_of(model),
                }
        # After the rows: a file is stored before the row that names it, so none of those is missed.
        for file in sorted(Path(settings.MEDIA_ROOT).rglob("*")):
            if file.is_file() and not file.name.startswith("."):
                with suppress(FileNotFoundError):
                    archive.write(file, f"uploads/{file.relative_to(settings.MEDIA_ROOT)}")
                    manifest["uploads"] += 1
        archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
    return manifest


def contents(manifest: dict[str, Any]) -> str:
    rows = sum(table["rows"] for table in manifest["tables"].values())
    return (
        f"{rows:,} rows and {manifest['uploads']:,} uploaded {by_count(manifest['uploads'], 'file', 'files')}"
    )
