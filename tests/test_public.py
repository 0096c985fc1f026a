"""What is public."""

import tctp
from tests.common import python


def test_completion_shows_every_public_name_and_no_other():
    code = "import tctp; print(*dir(tctp))"
    assert set(python("-c", code).stdout.split()) == {*tctp.__all__, "__version__"}
    assert all(getattr(tctp, name) for name in tctp.__all__)
