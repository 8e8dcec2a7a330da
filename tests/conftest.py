import inspect
import os
import re

# Tests run in parallel, where BLAS threads only compete with each other.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")
_RUNS = re.compile(r"""\bsnakemake\(|ccepflow\(\s*"run"|\bStudy\(|\bdifferences\(""")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it, or a fixture of its own module that it uses, runs the workflow.

    The lint runs no job, and tells the quick tests of a Snakefile that does not load.
    """
    for item in (item for item in items if not item.name.endswith("snakemakes_lint")):
        definitions = [one.func for own in item._fixtureinfo.name2fixturedefs.values() for one in own]
        own = [
            inspect.unwrap(one)
            for one in (item.function, *definitions)
            if one.__module__ == item.module.__name__
        ]
        if "deployment" in item.path.parts or any(_RUNS.search(inspect.getsource(one)) for one in own):
            item.add_marker("slow")
