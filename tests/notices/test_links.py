import re

from ccvportal.common import links
from ccvportal.web.routes import routes


def test_every_address_that_a_notice_may_carry_is_a_page():
    pages = {"/" + re.sub(r"<[^>]+>", "{}", route.path) for route in routes().values() if route.page}
    addresses = {address.partition("?")[0] for name, address in vars(links).items() if name.isupper()}
    assert addresses
    assert addresses - pages == set()
