"""The OpenAPI document, as independent tools read it."""

import json
import os
import subprocess

from openapi_spec_validator import validate

from bench.service import ROOT

DOCUMENT = ROOT / "openapi/openapi.json"


def test_the_document_is_valid():
    validate(json.loads(DOCUMENT.read_text()))


def test_every_query_parameter_has_a_description():
    document = json.loads(DOCUMENT.read_text())
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    inline = [own for operation in operations for own in operation.get("parameters", []) if "$ref" not in own]
    parameters = [*inline, *document["components"]["parameters"].values()]
    assert len(parameters) > 300
    assert [parameter["name"] for parameter in parameters if not parameter["description"]] == []


def test_schemathesis_finds_no_500_and_no_mismatch(server, tmp_path):
    checks = ["not_a_server_error", "status_code_conformance", "content_type_conformance"]
    checks += ["response_headers_conformance", "response_schema_conformance"]
    command = ["schemathesis", "run", DOCUMENT, "--url", server.url, "--checks", ",".join(checks), "--seed", "1"]
    command += ["--phases", "fuzzing", "--max-examples", os.environ.get("SCHEMATHESIS_EXAMPLES", "5")]
    command += ["--workers", "2", "--suppress-health-check", "all", "--generation-database", "none"]
    hooks = {"SCHEMATHESIS_HOOKS": str(ROOT / "tests/contract/real_images.py"), "NO_PROXY": "127.0.0.1"}
    subprocess.run(command, cwd=tmp_path, env=os.environ | hooks, check=True)
