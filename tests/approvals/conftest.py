from tests.page_fixtures import alfa, ana, market, oscar  # noqa: F401
