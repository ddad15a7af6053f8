import numpy as np

from agents.lookahead.evolution_strategy import step


def test_a_step_on_a_plane_worked_by_hand():
    """Ahead the probes cost 3 more and 1 less than the centre, and behind 3 less and 1 more."""
    assert step(np.ones(2), np.eye(2), lambda probes: probes @ [3.0, -1.0], 2).tolist() == [1 - 3, 1 + 1]
