"""The deployment files against their linters and schemas. No container is built or run."""

import subprocess

import kubernetes_validate
import pytest
import yaml

from bench.service import ROOT

MANIFESTS = sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
KUBERNETES = "1.32"


def test_the_dockerfile_passes_hadolint():
    subprocess.run(["hadolint", "Dockerfile"], cwd=ROOT, check=True)


def test_the_compose_file_fits_its_schema():
    command = ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    subprocess.run(command, cwd=ROOT, check=True)


@pytest.mark.parametrize("path", MANIFESTS, ids=lambda path: path.stem)
def test_a_manifest_fits_its_schema_and_would_not_with_a_typo(path):
    manifest = yaml.safe_load(path.read_text())
    kubernetes_validate.validate(manifest, KUBERNETES, strict=True)
    manifest["spec"]["replicaz"] = 1
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(manifest, KUBERNETES, strict=True)
