import pytest


@pytest.fixture
def write(tmp_path):
    """Saves a text in the test's folder, and gives its path."""

    def save(text, name="site.toml", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return save
