import pytest

from survey.profile import BUILT_IN


@pytest.fixture
def short_profile(tmp_path):
    """Configures the device's data folder so that five minutes pass for five hours."""
    folder = tmp_path / "data"
    folder.mkdir()
    (folder / "short.toml").write_text(BUILT_IN.read_text("utf-8").replace("18000", "300"), "utf-8")
    (folder / "config.toml").write_text('profile = "short.toml"\n[auto]\nmargin_min = 1\n')
