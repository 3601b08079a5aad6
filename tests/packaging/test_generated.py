import pytest

from scripts.generate import generated


@pytest.mark.parametrize("path", generated(), ids=lambda path: path.name)
def test_generated_files_are_fresh(path):
    assert path.read_text() == generated()[path], "run `make generate`"
