"""Who may open each address. This is written from people's jobs, and reads nothing from the routes.

A role that is admitted may still find no row there: whose rows it sees is the subject of test_isolation.py.
"""

AGENTS = "viewer operator approver signatory administrator"
DESK = "operations risk"
OVERSEERS = f"{DESK} auditor director_general authority"
READERS = f"{AGENTS} {OVERSEERS}"
JUDGES = "process_officer committee panel board"
STAFF = f"{DESK} {JUDGES} auditor director_general ccv_administrator"
PEOPLE = f"{AGENTS} {STAFF} authority"
EXCHANGES = "exchange exchange_staff"
ACCOUNTS = f"{PEOPLE} {EXCHANGES} depository"
ANYONE = f"{ACCOUNTS} anonymous"
# Article 717: operations may enter an agent's instruction for it.
ON_BEHALF = "operations"

# By subject: the roles, and the names of the routes that they may open as a page and in the API.
TABLE = [
    # The public
    (ANYONE, "public-timetable public-calendar public-parameters public-disclosure public-cash-settlement"),
    (ANYONE, "public-disclosure-items public-disclosure-workbook public-disclosure-zip"),
    (DESK, "enter-disclosure"),
    (ANYONE, "tariffs register register-non-clearing"),
    (ANYONE, "resolutions resolution resolution-letter resolution-document"),
    # One's own account and notices
    (ACCOUNTS, "account token-revoke events circulars circular deliveries deliveries-retry"),
    (ACCOUNTS, "notice-preferences notice-topics-choose webhook-set webhook-remove"),
    (f"{PEOPLE} exchange_staff", "account-history tokens token-issue"),
    (f"{PEOPLE} exchange_staff", "notices notice-open notices-read notices-read-all"),
    (PEOPLE, "search file-template advance-demo-clock"),
    (ACCOUNTS, "all-pages"),
    (ACCOUNTS, "downloads prepare-download download download-file discard-download"),
    # Administration
    ("administrator ccv_administrator", "users user user-history user-tokens"),
    ("administrator ccv_administrator", "user-invite user-roles user-reset user-disable user-enable"),
    ("ccv_administrator", "agent-administrator-invite feed-create feed-token-issue wind-down-allow"),
    ("ccv_administrator", "exchange-user-invite user-exchange"),
    ("administrator ccv_administrator", "user-address"),
    ("ccv_administrator operations", "approver-confirm approver-reject"),
    ("ccv_administrator operations auditor", "approvers"),
    ("ccv_administrator operations", "webhook-host-allow webhook-host-withdraw"),
    ("ccv_administrator operations auditor", "webhook-hosts"),
    (f"{DESK} director_general", "circular-publish"),
    ("auditor", "audit audit-entry audit-check"),
    (f"{DESK} ccv_administrator", "setup setup-finish"),
    (DESK, "setup-parameters"),
    # Who may decide a given request is a rule of the approvals themselves.
    (
        f"{AGENTS} {STAFF}",
        "approvals approval approval-file approve-request decline-request withdraw-request",
    ),
    # Marks, trading hours, and the market data that arrives by feed
    ("exchange", "openings-feed closes-feed securities-feed"),
    ("depository", "yield-feed"),
    (READERS, "marks mark"),
    (f"{READERS} exchange", "trading-hours"),
    (OVERSEERS, "held-prices held-price fed-figures"),
    (DESK, "accept-price dismiss-price override-mark lift-override set-hours accept-figure dismiss-figure"),
    # Clearing and settlement
    (READERS, "trade-totals trade-changes journal journal-camt"),
    (AGENTS, "today share-deliveries what-if what-to-fund standing-orders"),
    (READERS, "trades trade positions position position-trades claims"),
    (READERS, "settlement-account settlement-statement"),
    (f"{READERS} depository", "advices rejected-trades"),
    (f"operator {ON_BEHALF}", "hold-sales release-sales deliver-early reassign-trades claim-trade"),
    (f"operator {ON_BEHALF}", "hold-from-file release-from-file"),
    (f"operator {ON_BEHALF}", "pay-out to-contributions change-standing-orders"),
    ("operations", "uphold-claim dismiss-claim record-advice fund-pool"),
    ("exchange", "trade-feed totals-feed"),
    (OVERSEERS, "feeds day-totals"),
    (f"{EXCHANGES} {OVERSEERS}", "feed-set-aside feed-report feed-gaps"),
    ("operations", "mend-report retry-reports dismiss-reports"),
    ("depository", "advice-feed"),
    ("depository operations", "pay-out-feed instruction-feed"),
    ("depository", "instruction-feed-confirm instruction-feed-reject"),
    (READERS, "instructions instruction"),
    ("operations", "instruction-cancel instruction-resend instruction-answer instruction-account"),
    ("operations", "instruction-anew instruction-charge instruction-dismiss"),
    ("operations", "fix-reset"),
    # What the exchanges are told
    (EXCHANGES, "exchange-home"),
    (f"{EXCHANGES} {OVERSEERS}", "exchange-settlement exchange-trades exchange-rejections exchange-limits"),
    # The console
    (OVERSEERS, "console console-open console-steps console-failures"),
    ("operations", "console-on-behalf retry-step skip-failed-step confirm-step skip-step postpone-day"),
    # Closed days
    (READERS, "day-margin-file requirement-file"),
    (READERS, "closed-days closed-day day-pack day-trades day-netting day-settled day-open day-balances"),
    (READERS, "day-requirements day-calls day-penalties day-steps"),
    (READERS, "day-cash-settlements day-fees day-suspensions"),
    # Guarantees
    (AGENTS, "guarantees withdrawable"),
    (READERS, "live-exposures live-requirement live-positions thresholds"),
    (f"operator {DESK}", "set-thresholds"),
    (READERS, "agent-guarantees coverage requirements requirement requirement-positions calls call charges"),
    (READERS, "fund-headings fund-mix heading-adjustments maturities investment-decisions"),
    ("risk", "record-investment-session discard-investment-session publish-investment-decisions"),
    ("operations", "set-maturity-expenses"),
    (READERS, "collateral eligible-collateral deposits fund-statement clearing-fund-requirements"),
    (f"{READERS} depository", "withdrawals"),
    (f"{AGENTS} {DESK}", "simulator"),
    (f"operator {ON_BEHALF}", "announce-deposit withdraw-collateral substitute-collateral set-limit"),
    ("operator", "cancel-deposit"),
    ("operations", "confirm-deposit withdrawal-paid-another-way record-yield fund-own-account"),
    ("operations depository", "deposit-advice instruct-withdrawal confirm-withdrawal fail-withdrawal"),
    (DESK, "extend-deadline confirm-deadline determine-now"),
    # Risk
    (READERS, "limits parameters parameter suspensions"),
    (READERS, "directions limit-findings"),
    (f"operator {ON_BEHALF}", "direct-trades"),
    (DESK, "find-limit-too-high"),
    (OVERSEERS, "risk-pack risk-pack-pdf risk-pack-workbook"),
    (OVERSEERS, "liquidity liquidity-day liquidity-record"),
    (
        OVERSEERS,
        "risk-desk funds yields backtest backtest-statistics stress-test stress-now stress-scenarios",
    ),
    (OVERSEERS, "stress-runs stress-run stress-case stress-case-now reverse-stress"),
    (READERS, "clearing-fund-share clearing-fund-proposal clearing-fund-proposed-share"),
    (DESK, "try-parameter set-parameter suspend-agent lift-suspension annul-suspension"),
    ("risk", "set-ccv-limit set-haircut set-maturity set-shock remove-scenario"),
    # Fails
    (READERS, "fails fails-owed penalties penalty penalties-by-folio loans loan-offers tender-offers"),
    (READERS, "cash-settlements cash-settlement cash-settlements-by-folio"),
    (READERS, "cash-settlement-notice cash-settlement-acceptance"),
    (OVERSEERS, "cash-settlement-evidence cash-settlement-reviews cash-settlement-review"),
    (f"operator {ON_BEHALF}", "loan-offer loan-offer-withdraw"),
    ("operator", "fails-name-client"),
    ("signatory", "cash-settlement-accept cash-settlement-ask-review cash-settlement-refuse"),
    (DESK, "cash-settlement-expense cash-settlement-opening cash-settlement-answer cash-settlement-suspend"),
    (DESK, "loan-valpre penalty-confirm-rate penalty-waive tender-offer-record tender-offer-withdraw"),
    (DESK, "cash-settlement-correct loan-correct-premium penalty-reprice"),
    ("risk", "cash-settlement-review-publish"),
    # A broker's clients and its order system, which no member of staff may see, even on its behalf
    (AGENTS, "clients client client-positions client-margin client-charges allocations"),
    (AGENTS, "comparisons comparison compared-lines"),
    (
        "operator",
        "allocate-trades allocate-trade allocate-ticked edit-client compare-orders allocate-matched",
    ),
    # Defaults and corporate actions
    (f"{OVERSEERS} board", "defaults default default-executions default-rehearsal default-unregistered"),
    (f"{DESK} director_general", "record-execution record-executions void-execution move-defaulters-agent"),
    (f"{DESK} director_general", "advance-for-default apply-waterfall record-recovery"),
    (f"{DESK} director_general", "sell-members-securities"),
    ("director_general", "direct-default"),
    ("board", "order-general-call"),
    (READERS, "mutualisations corporate-actions corporate-action entitlements"),
    (DESK, "announce-split announce-dividend cancel-corporate-action"),
    (DESK, "reverse-corporate-action price-fractions"),
    # Messages and reconciliation
    (f"{READERS} depository", "messages message-files message-schema"),
    (READERS, "link-messages link-message link-message-file"),
    ("operations", "retry-message dismiss-message"),
    ("depository", "message-feed"),
    (OVERSEERS, "depository-link expectations expectation reversed-credits reversed-credit"),
    ("operations", "dismiss-duplicate dismiss-advice retry-advice match-expectation write-off-expectation"),
    ("operations", "identify-reversal remedy-reversal"),
    ("depository", "advice-file-feed statement-feed"),
    (f"{OVERSEERS} depository", "receipts"),
    (OVERSEERS, "suspense receipt breaks break break-movements depository-statements"),
    ("operations", "assign-advice return-advice explain-break clear-break"),
    (OVERSEERS, "depository-statement stated-balances stated-movements"),
    (OVERSEERS, "certificates certificate certificate-pdf"),
    (OVERSEERS, "certificate-assets certificate-accounts certificate-items"),
    (DESK, "sign-certificate"),
    (OVERSEERS, "registered-accounts locations account-entries"),
    (READERS, "own-accounts"),
    ("operations", "bear-break compare-again register-own-account transfer-now"),
    # Market data and files
    (OVERSEERS, "groups group concentration concentrated-positions own-group-pledges"),
    (DESK, "add-group edit-group set-issuer"),
    (READERS, "calendar prices rates securities security"),
    (DESK, "change-calendar enter-price enter-rate add-security edit-security"),
    (DESK, "remove-prices remove-rate"),
    (f"{DESK} ccv_administrator auditor", "opening-balances"),
    (f"{DESK} ccv_administrator", "correct-opening-balance"),
    (f"{DESK} ccv_administrator auditor", "uploads upload upload-bad-rows upload-bad-rows-file"),
    (f"{DESK} ccv_administrator", "upload-file load-trades check-upload confirm-upload discard-upload"),
    # Admission
    (f"{OVERSEERS} board", "agents applications application application-checklist"),
    (f"{OVERSEERS} board", "application-document application-letter"),
    (
        "operations",
        "new-application hand-in-document review-document accept-documents record-tests fix-start",
    ),
    ("director_general board", "approve-application"),
    ("director_general board operations", "close-application"),
    # Members
    (AGENTS, "my-file"),
    (f"{READERS} board", "agent officers officer-powers depository-accounts signatories"),
    ("operations", "accredit-signatory end-accreditation issue-closing-statement refund-fee-credit"),
    (READERS, "sponsorships agent-sponsorships contracts contract-file"),
    (READERS, "limit-methods limit-method-file limit-requests"),
    ("signatory operations", "change-details add-officer remove-officer notify-accounts"),
    ("signatory operations", "submit-contract end-contract reorder-sponsors"),
    ("signatory operations", "give-withdrawal-notice cancel-withdrawal-notice"),
    ("operations", "register-contract decline-contract amend-entry finish-departure"),
    (f"signatory {ON_BEHALF}", "submit-limit-method request-higher-limit"),
    ("signatory", "disclose-limit"),
    ("director_general", "approve-limit-method decline-limit-method table-limit-request"),
    ("risk", "grant-limit-request decline-limit-request"),
    # Fees
    (READERS, "fees fee-accruals fee-balances fee-payments document-requests requested-document"),
    (READERS, "fee-statement fee-statement-pdf fee-statement-csv bank-account"),
    ("operations", "set-bank-account announce-maintenance cancel-maintenance"),
    (ACCOUNTS, "maintenance"),
    (f"{OVERSEERS} board", "tariff-resolutions"),
    ("board", "approve-tariff approve-fee-concept withdraw-tariff-resolution"),
    ("director_general", "announce-tariff"),
    (f"operator signatory {ON_BEHALF}", "request-document"),
    ("operations", "deliver-document decline-document record-fee-payment reverse-fee-payment"),
    # Surveillance
    (READERS, "filings filing filing-document"),
    (OVERSEERS, "preventive-checks"),
    ("operator approver signatory", "deliver-filing notify-event"),
    (DESK, "accept-filing return-filing"),
    (f"{DESK} director_general", "record-event"),
    (f"{DESK} director_general auditor", "request-information propose-breach"),
    (f"{AGENTS} auditor authority director_general", "special-audits special-audit special-audit-report"),
    ("auditor", "order-special-audit conclude-special-audit"),
    # Discipline. A case is open to the people in it, whatever their role (article 625).
    (f"{AGENTS} {STAFF}", "cases case case-letter case-document case-step case-payments"),
    (PEOPLE, "infractions disciplinary-procedure"),
    (f"{JUDGES} director_general signatory", "discipline-inbox"),
    (f"{JUDGES} director_general signatory auditor", "case-communications"),
    ("committee panel", "consultations"),
    ("panel", "consult-committee"),
    ("committee", "answer-consultation"),
    (JUDGES, "conflicts declare-conflict"),
    ("director_general process_officer", "reverse-case-payment"),
    ("signatory", "bring-complaint"),
    ("risk", "add-infraction"),
]

# Addresses outside the subjects. These need no sign-in.
FRONT_DOOR = """home set-language api-schema api-docs account_login account_logout account_inactive
account_invitation account_reset_password account_reset_password_done account_reset_password_from_key
account_reset_password_from_key_done mfa_authenticate"""
# These act on the account that is signed in, whatever its role.
SIGNED_IN = """account_reauthenticate account_change_password mfa_index mfa_reauthenticate mfa_activate_totp
mfa_deactivate_totp mfa_view_recovery_codes mfa_generate_recovery_codes"""
