import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

REFERENCE = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def reference():
    """The folder of published data, which is not ours to ship."""
    if not (REFERENCE / "data").is_dir():
        if os.environ.get("CI") == "true":
            pytest.fail(f"the reference data is missing from {REFERENCE}")
        pytest.skip(f"needs the reference data in {REFERENCE}")
    return REFERENCE


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    from mscbench.algorithms.msc.solver import MscCmaEs
    from mscbench.algorithms.warm_up import compile_kernels

    compile_kernels(MscCmaEs())
