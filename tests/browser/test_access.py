from django.core.cache import cache

from ccvportal.access.demo_accounts import create_demo_user
from ccvportal.common.outbox import Topic, notify
from tests import builders
from tests.authenticator import code_for
from tests.stand_ins import MailServer

PASSWORD = "una frase solo mía"


def test_from_an_invitation_through_the_second_factor_to_signed_in(visit, axe, settings, live_server):
    cache.clear()
    settings.PUBLIC_URL = live_server.url
    admin = builders.user("admin", "administrator", agent=builders.agent("ALFA"))
    with MailServer() as mail:
        mail.serve(settings)
        page = visit(admin, "/users/")
        page.get_by_role("link", name="Invite a user").click()
        for name, value in {"username": "nueva", "name": "Nueva", "email": "nueva@example.com"}.items():
            page.fill(f"main [name={name}]", value)
        page.get_by_label("Approver", exact=True).check()
        page.get_by_role("button", name="Invite a user").click()
        page.get_by_text("The link was sent to nueva@example.com").wait_for()

    settings.SECOND_FACTOR_REQUIRED = True
    page = visit(None, mail.last_link(), language="es-mx", width=390)
    page.get_by_label("Contraseña nueva").fill(PASSWORD)
    page.get_by_label("Repita la contraseña").fill(PASSWORD)
    page.get_by_role("button", name="Guardar y continuar").click()
    key = page.inner_text("#totp-key")
    axe(page)
    page.get_by_label("Código de verificación").fill(code_for(key))
    page.get_by_role("button", name="Activar").click()
    page.get_by_role("heading", name="Códigos de recuperación").wait_for()
    assert len(set(page.locator(".recovery-codes li").all_inner_texts())) == 10

    page = visit(None, "/account/", language="es-mx")
    page.get_by_label("Usuario").fill("nueva")
    page.get_by_label("Contraseña").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_label("Código de verificación").fill(code_for(key, 1))
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="Mi cuenta").wait_for()
    assert "Invitación aceptada" in page.inner_text("main")


def test_one_click_enters_the_demo_and_a_notice_is_read_by_following_it(visit, axe):
    builders.install("demo")
    create_demo_user("agente", ["operator"], builders.agent("ALFA"))
    notify(builders.stamp(), Topic.CALLS, "call.issued", "ALFA", "Look at this.", link="/circulars/")
    page = visit(None, "/notices/")
    assert "independent implementation" in page.inner_text("body")
    axe(page)
    page.get_by_role("button", name="agente").click()
    page.get_by_role("link", name="Look at this.").click()
    page.get_by_role("heading", name="Circulars").wait_for()
    page.goto("/notices/?state=unread")
    assert "Look at this." not in page.inner_text("main")
