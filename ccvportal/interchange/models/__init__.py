from ccvportal.interchange.models.fix_sessions import FixAnswers, FixSession
from ccvportal.interchange.models.messages import Message, MessageContent, MessageSubject, StatementPage
from ccvportal.interchange.models.receipts import Receipt, ReceiptKey, Reversal
from ccvportal.interchange.models.reconciliation import (
    Break,
    Certificate,
    CertificateSignature,
    DepositoryStatement,
)
from ccvportal.interchange.models.reports import Correction, FeedDay, KeptLink, KeptReport, TradeLink

__all__ = [
    "Break",
    "Certificate",
    "CertificateSignature",
    "Correction",
    "DepositoryStatement",
    "FeedDay",
    "FixAnswers",
    "FixSession",
    "KeptLink",
    "KeptReport",
    "Message",
    "MessageContent",
    "MessageSubject",
    "Receipt",
    "ReceiptKey",
    "Reversal",
    "StatementPage",
    "TradeLink",
]
