import importlib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest


@pytest.fixture(scope="module")
def script(request):
    """The example that this module tests, imported with no compiler to be found."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples")
        patch.setenv("CC", "no-such-compiler")
        yield importlib.import_module(request.path.stem.removeprefix("test_"))
        plt.close("all")
