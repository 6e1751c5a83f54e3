import json

import pytest

from tests.stored.selecting import CASES, STORED, selected


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_a_seeded_session_selects_what_is_stored(case, tmp_path):
    assert selected(case, tmp_path) == json.loads(STORED.read_text(encoding="utf-8"))[case]
