from ccvportal.access import administration, tokens
from ccvportal.common.models import AuditHead
from tests import builders


def test_an_auditor_finds_who_did_what_and_sees_a_cut_chain(client, admin, ana):
    administration.disable(admin, ana)
    auditor = builders.user("auditor", "auditor")
    headers = {"authorization": f"Bearer {tokens.issue_token('auditor', auditor, 'x')}"}
    found = client.get("/api/v1/audit/?actor=ADMIN&action=user.&agent=alfa", headers=headers).json()[
        "results"
    ]
    assert [(each["action"], each["subject"]) for each in found] == [("user.disabled", "ana")]
    assert client.get("/api/v1/audit/check/", headers=headers).json()["state"] == "intact"
    AuditHead.objects.update(sequence=99)
    assert client.get("/api/v1/audit/check/", headers=headers).json()["state"] == "broken"
    client.force_login(admin)
    assert client.get("/audit/").status_code == 403
    client.force_login(auditor)
    assert "Account: disabling" in client.get("/audit/").text
