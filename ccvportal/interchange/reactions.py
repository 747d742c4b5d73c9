"""What follows, for the depository's link and the exchanges' feeds, from the facts that services record.

These rows run after those of ``operations/reactions.py``, which lies below this package.
"""

from ccvportal.common.facts import Reaction, once_after
from ccvportal.custody.accounts.own import OwnAccountRegistered
from ccvportal.custody.expectations.expecting import InflowExpected
from ccvportal.custody.instructions.history import InstructionAnswered
from ccvportal.custody.locations.entries import MovementAdvised
from ccvportal.custody.locations.transfers import AccountsClosed, AccountsOpened
from ccvportal.interchange.depository.advices.expected import match_waiting
from ccvportal.interchange.depository.advices.remedies import collect_charges
from ccvportal.interchange.depository.messages.receiving import retry_debits
from ccvportal.interchange.depository.receipts import credit_value_dated
from ccvportal.interchange.depository.reconciliation.certificates import flag_overdue
from ccvportal.interchange.depository.reconciliation.receiving import look_again
from ccvportal.interchange.exchanges.listing import load_listed
from ccvportal.market.securities import SecuritiesSaved
from ccvportal.operations.value_dates import ValueDateCame

REACTIONS = (
    # A new listing does not stop a feed: its trades have waited for it (article 316).
    once_after(SecuritiesSaved, run=load_listed),
    # A credit counts from its value date, and then pays what its agent owes for one that was reversed.
    once_after(ValueDateCame, run=credit_value_dated),
    once_after(ValueDateCame, run=collect_charges),
    # An advice may come before the books expect it, and then waits in suspense.
    once_after(InflowExpected, run=match_waiting),
    once_after(InflowExpected, run=retry_debits),
    # A break that a late message explains ends by itself. The close and the opening catch what staff booked.
    Reaction(
        (InstructionAnswered, MovementAdvised, OwnAccountRegistered, AccountsClosed, AccountsOpened),
        look_again,
    ),
    # A close's certificate is due by the next opening.
    once_after(AccountsOpened, run=flag_overdue),
)
