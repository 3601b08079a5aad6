"""Write the files that are generated from the models. A test fails when one is stale."""

from pathlib import Path

from clustersizer.api._crd import custom_resource_definition
from clustersizer.cli._console import to_yaml

ROOT = Path(__file__).resolve().parents[1]
_NOTICE = "Generated from the models by `make generate`. Do not edit."


def generated() -> dict[Path, str]:
    crd = f"# {_NOTICE}\n{to_yaml(custom_resource_definition())}"
    return {ROOT / "crds/clustersizingplans.clustersizer.dev.yaml": crd, ROOT / "helm/clustersizer/files/crd.yaml": crd}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text)
