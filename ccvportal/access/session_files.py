"""Sessions as files in the data folder, for SQLite, where writing a row would wait for the books."""

from typing import Any

from django.conf import settings
from django.contrib.sessions.backends import db, file


class SessionStore(file.SessionStore):
    @classmethod
    def _get_storage_path(cls) -> str:
        folder = settings.DATA_DIR / "sessions"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return str(folder)

    def load(self) -> dict[str, Any]:
        key = self.session_key
        if found := super().load():
            return found
        # A session that 1.0.0 or PostgreSQL stored as a row moves to a file at its first use.
        if key and (stored := db.SessionStore(key).load()):
            db.SessionStore().delete(key)
            self._session_cache = stored
            self._session_key = key
            self.save(must_create=not self.exists(key))
            return stored
        return found

    @classmethod
    def clear_expired(cls) -> None:
        super().clear_expired()
        db.SessionStore.clear_expired()
