import time

import pytest

from tests.bed.prometheus import prometheus
from tests.bed.site import HOUR, MINUTE, Site
from tests.cli.stand_in import StandIn
from tests.helpers import plan


@pytest.fixture(scope="session")
def recent_site():
    """Three CPUs in one namespace and two in another, up to now."""
    site = Site(2 * HOUR, origin=int(time.time()) // (5 * MINUTE) * 5 * MINUTE - 2 * HOUR + 5 * MINUTE)
    site.deployment("web", 3, 1)
    site.deployment("api", 2, 1, namespace="team")
    return site


@pytest.fixture(scope="session")
def store(recent_site, tmp_path_factory):
    with prometheus(recent_site, tmp_path_factory.mktemp("store")) as started:
        yield started


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    with StandIn(tmp_path) as started:
        monkeypatch.setenv("KUBECONFIG", str(started.kubeconfig))
        yield started


@pytest.fixture
def size(cli, save, recent_site):
    def run(*flags, **history):
        return cli("plan", "-f", save("plan.yaml", plan(history=recent_site.history(**history))), "-o", "json", *flags)

    return run
