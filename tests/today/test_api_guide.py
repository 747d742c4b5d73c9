import re
from pathlib import Path

from ccvportal.access.tokens import issue_token
from tests.api_rows import rows

GUIDE = Path(__file__).parents[2] / "docs" / "api.md"


def test_the_guides_examples_run(live_server, page_market, ana, alfa_api, monkeypatch, capsys):
    for shares in (100, 200, 300):
        page_market.trade("ALFA", "BETA", shares, "10")
    monkeypatch.setenv("CCV_URL", live_server.url)
    monkeypatch.setenv("CCV_TOKEN", issue_token("ana", ana, "guide"))
    monkeypatch.setenv("no_proxy", "*")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)), names)
    names["ccv"].close()
    assert len(names["sales"]) == 3
    assert "2025-03-04 1_ACME_A 600 6000.00" in capsys.readouterr().out
    assert rows(alfa_api, "trades/", "held") == [(10,), (0,), (0,)]
