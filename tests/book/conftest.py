import pytest

import tracking


@pytest.fixture
def book(tmp_path):
    return tracking.Book(tmp_path / "book.db")
