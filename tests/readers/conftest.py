import pytest


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes text or bytes to a file in the working folder, and returns the file's name."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write
