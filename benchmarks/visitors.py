"""Gives twenty agents of a replayed database a signed-in user each, and prints their credentials as JSON.

DATABASE_URL=... python -m benchmarks.visitors
"""

import json
import os

import django

USERS = 20


def sign_in() -> list[dict[str, str]]:
    from django.conf import settings
    from django.test import Client

    from ccvportal.access.demo_accounts import create_demo_user
    from ccvportal.access.tokens import issue_token
    from ccvportal.agents.models import Agent
    from ccvportal.common.models import Installation

    # A demo keeps the simulated clock and asks for no second factor.
    Installation.objects.update(mode=Installation.Mode.DEMO)
    visitors = []
    for agent in Agent.objects.all()[:USERS]:
        user, client = create_demo_user(agent.code.lower(), ["operator"], agent), Client()
        client.force_login(user)
        visitors.append(
            {
                "agent": agent.code,
                "Cookie": f"{settings.SESSION_COOKIE_NAME}={client.session.session_key}",
                "Authorization": f"Bearer {issue_token('benchmark', user, 'benchmark')}",
            }
        )
    return visitors


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "ccvportal.settings"
    django.setup()
    print(json.dumps(sign_in()))
