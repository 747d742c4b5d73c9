"""Expecting a service to say no."""

import pytest

from ccvportal.common.refusals import Refusal


def refusal_of(service, /, *arguments, **options):
    with pytest.raises(Refusal) as raised:
        service(*arguments, **options)
    return raised.value


def refusal_code(service, /, *arguments, **options):
    return refusal_of(service, *arguments, **options).code
