import pytest

import stockbayes as sb


@pytest.fixture(scope="session")
def age_fit():
    return sb.CatchAtAge("age-simulated", fbar_ages="3-5").fit(seed=1, progress=False)
