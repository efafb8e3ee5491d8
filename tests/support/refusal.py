from contextlib import contextmanager

import pytest

from toolkit.messages import HyokoError


@contextmanager
def refused(key):
    """The block raises this error, perhaps wrapped in its place in a file, and both languages word it."""
    with pytest.raises(HyokoError) as caught:
        yield caught
    problem = caught.value.message
    assert key in (problem.key, getattr(problem.params.get("problem"), "key", None)), problem
    assert all(key not in problem.text(language) for language in ("en", "ja"))
