"""How the API server is reached, and as whom. The client library reads most of that, but no impersonation."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import urllib3
from kubernetes import client, config
from kubernetes.client.rest import RESTClientObject
from kubernetes.config.kube_config import KubeConfigLoader, KubeConfigMerger

from clustersizer.api import ClusterError

Headers = list[tuple[str, str]]  # a name may come several times


@dataclass(frozen=True)
class Access:
    settings: Any  # the library's Configuration
    impersonation: Headers
    pools: urllib3.PoolManager


def has_kubeconfig() -> bool:
    return any(Path(path).expanduser().is_file() for path in _default_kubeconfig().split(os.pathsep))


def load_access(kubeconfig: str | None, context: str | None) -> Access:
    """That of the pod's service account if there is one, and else the kubeconfig's."""
    settings, user = client.Configuration(), {}
    try:
        if "KUBERNETES_SERVICE_HOST" in os.environ and not (kubeconfig or context or os.environ.get("KUBECONFIG")):
            config.load_incluster_config(client_configuration=settings)
        else:
            user = _load(kubeconfig or _default_kubeconfig(), context, settings)
        return Access(settings, _impersonation(user), _pools(settings))
    except Exception as error:  # the loader lets through whatever a malformed file provokes
        cause = str(error) if isinstance(error, config.ConfigException | OSError) else "it is malformed"
        without_entry = cause.partition("/{")[0]  # the loader names an entry by all that it holds, credentials too
        raise ClusterError(f"cannot load the kubeconfig: {without_entry}") from None


def _default_kubeconfig() -> str:
    return os.environ.get("KUBECONFIG") or "~/.kube/config"


def _load(paths: str, context: str | None, settings: Any) -> dict[str, Any]:
    """Fills in `settings`, and returns the user's entry."""
    merged = KubeConfigMerger(paths).config
    if merged is None:
        raise config.ConfigException("Invalid kube-config file. No configuration found.")
    loader = KubeConfigLoader(merged, context, config_base_path=None)
    loader.load_and_set(settings)
    names = loader.current_context["context"]
    if merged["clusters"].get_with_name(names["cluster"])["cluster"].safe_get("proxy-url"):
        settings.no_proxy = None  # $NO_PROXY is about the environment's proxy
    user = merged["users"].get_with_name(names.get("user"), safe=True)
    return dict(user["user"].value) if user else {}


def _impersonation(user: dict[str, Any]) -> Headers:
    extra = user.get("as-user-extra") or {}
    values = {
        "Impersonate-User": [user["as"]] if user.get("as") else [],
        "Impersonate-Uid": [user["as-uid"]] if user.get("as-uid") else [],
        "Impersonate-Group": user.get("as-groups") or [],
        **{f"Impersonate-Extra-{quote(key, safe='')}": texts for key, texts in extra.items()},
    }
    if not all(isinstance(texts, list) and all(map(_is_one_line, texts)) for texts in values.values()):
        raise config.ConfigException("`as` and `as-uid` take a string, `as-groups` and `as-user-extra` lists of them")
    headers = [(name, text) for name, texts in values.items() for text in texts]
    if headers and not user.get("as"):
        raise config.ConfigException("`as-uid`, `as-groups` and `as-user-extra` need `as`")
    return headers


def _is_one_line(text: object) -> bool:
    return isinstance(text, str) and text.isprintable()


def _pools(settings: Any) -> urllib3.PoolManager:
    try:
        if settings.proxy:
            _adapt_proxy(settings)
        with warnings.catch_warnings(action="ignore", category=urllib3.exceptions.DependencyWarning):
            pools: urllib3.PoolManager = RESTClientObject(settings).pool_manager
    except ImportError:
        raise config.ConfigException("a SOCKS proxy needs PySocks; run `pip install pysocks`") from None
    except ValueError:
        raise config.ConfigException("`proxy-url` or $HTTPS_PROXY is no http, https or socks5 URL") from None
    return pools


def _adapt_proxy(settings: Any) -> None:
    """Make the URL mean to urllib3 what it means to kubectl."""
    url = settings.proxy if "://" in settings.proxy else f"http://{settings.proxy}"
    settings.proxy = url.replace("socks5://", "socks5h://", 1)  # the proxy looks up the server's name
    if url.startswith("http") and (login := urllib3.util.parse_url(url).auth):
        settings.proxy_headers = urllib3.make_headers(proxy_basic_auth=unquote(login))
