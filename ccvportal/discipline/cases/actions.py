"""What each action of the procedure is called, what it asks for, and who gets to read it."""

from dataclasses import dataclass

from ccvportal.common.words import gettext_noop


@dataclass(frozen=True)
class Action:
    code: str
    asks: tuple[str, ...]
    """The fields of `Submission` that it takes."""
    label: str
    to_agent: bool
    to_board: bool
    to_complainant: bool
    letter: bool
    forwards: bool
    """It carries a copy of the step that led to it."""


def _action(code: str, marks: str, asks: str, label: str) -> Action:
    """`marks`: read by the (a)gent, the (b)oard, the (c)omplainant; has a (l)etter; (f)orwards."""
    return Action(code, tuple(asks.split()), label, *(mark in marks for mark in "abclf"))


_RULING = "text days costs document"
# fmt: off
ACTIONS = {action.code: action for action in (
    _action("propose", "", "", gettext_noop("Breach proposed")),
    _action("complain", "c", "", gettext_noop("Complaint received")),
    _action("lapse", "a", "", gettext_noop("Term lapsed")),
    _action("take_up", "", "text", gettext_noop("Take up the complaint")),
    _action("discard", "cl", "text", gettext_noop("Discard the complaint")),
    _action("classify", "", "infraction", gettext_noop("Choose the infraction")),
    _action("dismiss", "", "text", gettext_noop("Close for lack of grounds")),
    _action("exempt", "a", "ground text document", gettext_noop("Apply an exemption")),
    _action("warn", "al", "text", gettext_noop("Issue the warning")),
    _action("report", "l", "text days document", gettext_noop("Report to the committee")),
    _action("return_report", "", "text", gettext_noop("Return the report for changes")),
    _action("reject_report", "", "text", gettext_noop("Decide against a measure")),
    _action("confirm", "", "", gettext_noop("Confirm the fine")),
    _action("impose", "al", "", gettext_noop("Impose the fine")),
    _action("acknowledge", "a", "", gettext_noop("Acknowledge receipt")),
    _action("record_delivery", "a", "place receiver document", gettext_noop("Record delivery of the notice")),
    _action("record_payment", "a", "amount document", gettext_noop("Record a payment")),
    _action("reconsider", "a", "text signer position document", gettext_noop("Ask for reconsideration")),
    _action("uphold_fine", "al", "text", gettext_noop("Ratify the fine")),
    _action("modify_fine", "al", "text days", gettext_noop("Modify the fine")),
    _action("revoke_fine", "al", "text", gettext_noop("Revoke the fine")),
    _action("refund", "a", "rate document", gettext_noop("Refund with interest")),
    _action("open_procedure", "", "", gettext_noop("Open the procedure")),
    _action("charge", "l", "text days address document", gettext_noop("File the charges")),
    _action("return_charges", "", "text", gettext_noop("Return the charges")),
    _action("summon", "alf", "", gettext_noop("Notify the charges")),
    _action("record_refusal", "a", "text", gettext_noop("Record a refusal to acknowledge")),
    _action("defend", "a", "text proof", gettext_noop("File the defence")),
    _action("admit", "a", "text", gettext_noop("Admit the charges")),
    _action("apply_measure", "l", _RULING, gettext_noop("Apply the measure")),
    _action("appoint_panel", "a", "panel", gettext_noop("Appoint the panel")),
    _action("replace_panel", "a", "panel text", gettext_noop("Change the panel")),
    _action("close_study", "al", "", gettext_noop("Close the study")),
    _action("extend", "a", "term text", gettext_noop("Extend the term to decide")),
    _action("resolve", "l", _RULING, gettext_noop("Resolve with a measure")),
    _action("acquit", "l", "text costs document", gettext_noop("Resolve without a measure")),
    _action("notify_resolution", "ablf", "", gettext_noop("Notify the resolution")),
    _action("seek_review", "a", "text document", gettext_noop("Ask for review")),
    _action("discard_review", "l", "text", gettext_noop("Discard the review")),
    _action("confirm_resolution", "l", "text", gettext_noop("Confirm the resolution")),
    _action("revoke_resolution", "l", "text", gettext_noop("Revoke the resolution")),
    _action("reform_resolution", "l", _RULING, gettext_noop("Reform the resolution")),
    _action("acquit_on_review", "l", "text costs document", gettext_noop("Reform it to impose no measure")),
    _action("notify_review", "ablf", "", gettext_noop("Notify the review")),
    _action("submit_to_board", "ab", "", gettext_noop("Submit to the board")),
    _action("ratify", "ab", "text", gettext_noop("Ratify the measure")),
    _action("decline", "ab", "text", gettext_noop("Decline to ratify")),
    _action("execute", "abl", "", gettext_noop("Execute the measure")),
    _action("record_costs", "a", "document", gettext_noop("Record payment of the costs")),
    _action("publish", "ab", "privileged", gettext_noop("Publish the resolution")),
    _action("offer_evidence", "a", "text proof", gettext_noop("Offer late evidence")),
    _action("accept_evidence", "al", "text", gettext_noop("Accept the late evidence")),
    _action("reject_evidence", "al", "text", gettext_noop("Reject the late evidence")),
    _action("reply", "a", "text document", gettext_noop("Reply to the late evidence")),
    _action("challenge", "a", "text", gettext_noop("Ask for review of the rejection")),
    _action("uphold_rejection", "al", "text", gettext_noop("Uphold the rejection")),
    _action("add_to_file", "", "text proof", gettext_noop("Add to the file")),
    _action("designate", "", "people", gettext_noop("Designate who may read the file")),
    _action("write_to_panel", "a", "text document", gettext_noop("Write to the chair of the panel")),
    _action("ask_director", "a", "text", gettext_noop("Ask the director general for information")),
    _action("ask_agent", "al", "text term", gettext_noop("Require information from the agent")),
    _action("answer", "a", "text document", gettext_noop("Give the information required")),
)}
# fmt: on
