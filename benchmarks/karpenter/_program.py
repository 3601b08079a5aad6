"""Build Karpenter, unchanged, from the module that go.mod pins."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.bed.tools import CACHE

_HERE = Path(__file__).parent
_MODULE = "sigs.k8s.io/karpenter"


class Program(NamedTuple):
    binary: Path
    crd_folders: list[Path]


def built_karpenter() -> Program:
    if shutil.which("go") is None:
        sys.exit("Install Go to build Karpenter, or pass --only ours.")
    source = Path(json.loads(_go("mod", "download", "-json", _MODULE))["Dir"])
    binary = CACHE / f"karpenter-{hashlib.sha256((_HERE / 'go.mod').read_bytes()).hexdigest()[:12]}" / "karpenter"
    if not binary.exists():
        print(f"Building Karpenter into {binary.parent}; that takes some minutes.", file=sys.stderr)
        binary.parent.mkdir(parents=True, exist_ok=True)
        partial = binary.with_suffix(".partial")
        _go("build", "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-o", str(partial), f"{_MODULE}/kwok")
        partial.replace(binary)
    return Program(binary, [source / "kwok/charts/crds", source / "kwok/apis/crds"])


def _go(*arguments: str) -> bytes:
    return subprocess.check_output(["go", *arguments], cwd=_HERE, env=os.environ | {"CGO_ENABLED": "0"})
