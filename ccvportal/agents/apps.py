from django.apps import AppConfig


class AgentsConfig(AppConfig):
    name = "ccvportal.agents"
    label = "agents"
