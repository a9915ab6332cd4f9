import numpy as np

from steadycast.walkforward.blend import blend_weights


def test_a_blend_follows_the_member_that_was_right_and_backs_off_to_naive():
    rng, steps = np.random.default_rng(0), np.arange(1200)
    signal, noise, junk = rng.standard_normal((3, 1200))
    outcomes = np.where(steps < 600, signal, 0) + 0.5 * noise
    weights = blend_weights(np.array([0 * signal, signal, junk]), outcomes, np.ones(1200), steps, 300, 1, 0)
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    assert weights[0, 0] < 0.2  # A lack of history is no reason to fall back to naive.
    assert weights[1, 599] > 0.9
    assert weights[0, 1199] > 0.9
