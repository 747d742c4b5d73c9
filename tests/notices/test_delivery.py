import re

import pytest
from django.db import transaction
from django.utils import timezone

from ccvportal.access import administration
from ccvportal.common.models import AuditEntry, User
from ccvportal.common.outbox import Topic
from ccvportal.common.refusals import Refusal
from ccvportal.notices import sweep as sweeping
from ccvportal.notices.channels import signature
from ccvportal.notices.models import Delivery, Subscriber
from ccvportal.notices.preferences import choose_topics
from ccvportal.notices.sweep import sweep
from ccvportal.notices.webhook_hosts import origin_of, set_webhook, withdraw_host
from tests import builders
from tests.processes import ROOT
from tests.stand_ins import Receiver


def let_the_wait_pass():
    Delivery.objects.exclude(next_try_at=None).update(next_try_at=timezone.now())


def test_a_notice_is_sent_by_the_sweep_once_and_in_the_readers_language(ana, tell, mail, hook):
    builders.user("stranger", "operator", agent=builders.agent("BETA"))
    tell(due="10:00", link="/calls/", amount="<5>\r\nBcc: x@example.com")
    assert mail.connections == hook.connections == 0
    assert (sweep(), sweep()) == (2, 0)
    [message], [event] = mail.received, hook.events
    assert (message["To"], message["Bcc"]) == ("ana@example.com", None)
    assert message["Subject"] == "[CCV] Pay <5> Bcc: x@example.com."
    assert "Plazo: 2025-03-03 10:00" in message.get_content()
    assert mail.last_link() == event["url"] == "http://127.0.0.1:8000/calls/"
    assert (event["agent"], event["deadline"]) == ("ALFA", "2025-03-03T10:00:00-06:00")


def test_the_signature_is_that_of_the_standard_webhooks_example():
    secret, message = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek"
    signed = signature(secret, message, 1614265330, b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_a_webhook_passes_the_check_in_the_manual(ana, tell, hook):
    tell()
    sweep()
    [(headers, body)] = hook.received
    manual = {}
    exec(re.search(r"```python(.*?)```", (ROOT / "docs" / "notices.md").read_text(), re.DOTALL)[1], manual)
    assert manual["is_genuine"](hook.secret, headers, body)
    assert not manual["is_genuine"](hook.secret, headers, body.replace(b"5.00", b"6.00"))
    assert hook.secret[6:] not in ana.subscriber.webhook_secret


def test_nothing_is_sent_for_an_event_that_rolled_back_or_in_a_replay(tell, mail, hook):
    with transaction.atomic():
        tell()
        transaction.set_rollback(True)
    sweep()
    builders.install("replay")
    tell()
    sweep()
    assert mail.connections == hook.connections == Delivery.objects.count() == 0


def test_a_dead_mail_server_is_tried_once_a_sweep_holds_up_no_webhook_and_loses_nothing(tell, mail, hook):
    mail.down = True
    for number in range(3):
        tell(amount=number)
    sweep()
    assert (mail.connections, len(hook.received)) == (1, 3)
    mail.down = False
    let_the_wait_pass()
    sweep()
    assert [each["Subject"] for each in mail.received] == [f"[CCV] Pay {number}." for number in range(3)]


def test_one_bad_address_does_not_hold_up_other_mail(ana, tell, mail):
    User.objects.filter(pk=ana.pk).update(email="nobody@example.com")
    builders.user("eva", "viewer", agent=ana.membership.agent)
    tell()
    sweep()
    assert [each["To"] for each in mail.received] == ["eva@example.com"]


def test_tries_back_off_are_given_up_and_can_be_started_again(client, ana, tell, hook):
    hook.status = 500
    tell()
    waits = []
    for _ in range(12):
        sweep()
        delivery = Delivery.objects.get()
        waits += [(delivery.next_try_at - delivery.last_try_at).seconds / 60] if delivery.next_try_at else []
        let_the_wait_pass()
    assert waits == [0.5, 1, 2, 5, 15, 60, 180, 720]
    assert (delivery.state, delivery.outcome, len(hook.received)) == ("failed", "HTTP 500", 9)
    assert len({headers["webhook-id"] for headers, _body in hook.received}) == 1
    hook.status = 200
    client.force_login(ana)
    client.post("/notices/deliveries/retry/")
    assert sweep() == 1


def test_a_second_sweep_leaves_a_claimed_delivery_until_its_worker_is_taken_for_dead(tell, hook, monkeypatch):
    tell()
    with monkeypatch.context() as patch:
        patch.setattr(sweeping, "_deliver", lambda delivery: False)
        sweep()
    assert sweep() == 0
    let_the_wait_pass()
    assert sweep() == 1


def test_a_redirect_is_not_followed(tell, hook):
    with Receiver() as elsewhere:
        hook.status, hook.location = 307, elsewhere.url
        tell()
        assert sweep() == elsewhere.connections == 0
    assert Delivery.objects.get().outcome == "HTTP 307"


@pytest.mark.parametrize("change", ["host withdrawn", "user disabled"])
def test_what_waits_is_cancelled_when_it_may_no_longer_go(ana, tell, hook, change):
    hook.down = True
    tell()
    sweep()
    if change == "host withdrawn":
        withdraw_host(builders.stamp(), hook.url, ana.membership.agent)
    else:
        User.objects.update(is_active=False)
    let_the_wait_pass()
    sweep()
    assert (Delivery.objects.get().state, hook.connections) == ("cancelled", 1)


def test_a_host_is_allowed_for_one_agent_and_one_port(ana, hook):
    stranger = builders.user("stranger", "operator", agent=builders.agent("BETA"))
    with Receiver() as other:
        for user, url in [(stranger, hook.url), (ana, other.url)]:
            with pytest.raises(Refusal, match="not on your list"):
                set_webhook(user, url)


@pytest.mark.parametrize(
    "url",
    [
        "http://a.example/",
        "ftp://a.example/",
        "https://a.example@b.example/",
        "https://a.example:99999/",
        "https://a.example/" + "x" * 300,
        "https://a.example/\n",
        "https://localhost/",
        "https://[::ffff:127.0.0.1]/",
        "https://0x7f.1/",
        "https://[",
        "a.example",
    ],
)
def test_addresses_that_a_real_server_does_not_take(settings, url):
    settings.HTTPS = True
    assert origin_of("https://A.example:443/x?y") == "https://a.example"
    with pytest.raises(Refusal, match="Give an address"):
        origin_of(url)


def test_each_channel_carries_the_topics_chosen_for_it(ana, tell, mail, hook):
    choose_topics(ana, {"email": [Topic.FEES], "webhook": [Topic.CALLS]})
    tell(topic=Topic.FEES, amount="fees")
    tell(topic=Topic.CALLS, amount="calls")
    sweep()
    assert [each["Subject"] for each in mail.received] == ["[CCV] Pay fees."]
    assert [each["text"] for each in hook.events] == ["Pay calls."]


def test_the_log_shows_a_user_their_own_and_staff_all_but_sanctions(client, ana, tell, mail):
    signatory = builders.user("firma", "signatory", agent=ana.membership.agent)
    tell()
    tell(topic=Topic.SANCTIONS)
    sweep()
    for user, count in [(ana, 1), (signatory, 2), (builders.user("ops", "operations"), 2)]:
        client.force_login(user)
        assert len(client.get("/notices/deliveries/").context["lines"]) == count
    assert not any(
        row.notice.topic == Topic.SANCTIONS
        for row in client.get("/notices/deliveries/").context["table"].data
    )


@pytest.mark.parametrize("end", [administration.reset, administration.disable])
def test_a_webhook_and_its_secret_end_with_the_access(ana, hook, tell, end):
    admin = builders.user("admin", "administrator", agent=ana.membership.agent)
    end(admin, ana)
    assert list(Subscriber.objects.values_list("webhook_url", "webhook_secret")) == [("", "")]
    assert AuditEntry.objects.get(action="webhook.removed").actor == "admin"
    User.objects.update(is_active=True, password="chosen again")
    tell()
    sweep()
    assert hook.events == []
