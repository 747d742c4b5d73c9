"""The one reader of files, behind uploads, the API and the commands. It needs no database."""
