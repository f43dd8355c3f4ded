"""A few scenarios of the campaign for many modules. For more: python -m tests.campaign.many"""

import pytest

from tests.campaign.many.outcome import outcome_of
from tests.campaign.many.scenario import scenario

pytestmark = pytest.mark.slow


def test_undock_tugs_on_joints_whose_arms_are_at_their_stops():
    outcome = outcome_of(scenario(0, "undock-8-last", calm=True))
    assert not outcome.failure, outcome.report()
