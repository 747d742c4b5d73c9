"""The approver who looks at commands, and the market in which most stories begin."""

from django.utils import translation

from ccvportal.common import clock
from ccvportal.common.money import asset_text
from ccvportal.web.approvals import commands
from ccvportal.web.viewer import Viewer
from guarantees.models import Fund
from tests import builders
from tests.corporate_actions.stage import acme
from tests.small_market import Market
from tests.spanish import foreign_on_page

PESO = 1_000_000
WHY, OWN = "Acta 1", Fund.CONTRIBUTIONS


class Approver:
    """Looks at commands, and remembers which."""

    def __init__(self):
        self.seen, self.faults = set(), []
        self.viewer = Viewer.of(builders.user("desk", "operations", "risk"))

    def sees(self, name, *arguments, of=None, stake=None, shown, by=None):
        command = commands()[name](*arguments)
        viewer = Viewer.at_agent(self.viewer.user, ["operator"], by) if by else self.viewer
        with translation.override("es-mx"):
            preview = command.preview(clock.stamp_now("desk"), viewer)
            lines = (
                [preview] if isinstance(preview, str) else [f"{label}: {value}" for label, value in preview]
            )
        page, agent, holding = "\n".join(lines), command.concerns(viewer), command.at_stake(viewer)
        listed = agent and agent.code, holding and asset_text(*holding)
        lacking = [text for text in ([shown] if isinstance(shown, str) else shown) if text not in page]
        if listed != (of, stake) or lacking or foreign_on_page(page):
            self.faults.append((name, listed, lacking, foreign_on_page(page), page))
        self.seen.add(name)


def market():
    """Monday at 09:00. Each has 10,000,000 of contributions. ALFA, and then BETA, clear for NIETO."""
    made = Market("ALFA", "BETA")
    made.add("NIETO", "ALFA", "BETA", limit=1000)
    builders.bar(acme(), "2025-02-28", 10)
    made.run("09:00")
    return made, made["ALFA"], made["BETA"], made["NIETO"]
