from ccvportal.common.models.documents import Document
from ccvportal.common.models.history import AppendOnly, AuditEntry, AuditHead
from ccvportal.common.models.installation import Installation
from ccvportal.common.models.notice import Notice
from ccvportal.common.models.user import User

__all__ = ["AppendOnly", "AuditEntry", "AuditHead", "Document", "Installation", "Notice", "User"]
