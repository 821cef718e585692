"""A client that openapi-python-client makes from the running server's document, with its default settings."""

import importlib
import io
import json
import subprocess
import sys
from base64 import b64encode
from types import SimpleNamespace

import numpy as np
import pytest

from bench.inputs import opened

RAMP = b"P5 256 16 255\n" + bytes(range(256)) * 16


@pytest.fixture(scope="module")
def generated(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_bytes(server.request("GET", "/openapi.json").body)
    # The hooks only format the code, slowly.
    (folder / "config.json").write_text(json.dumps({"post_hooks": []}))
    options = ["--path", "openapi.json", "--meta", "none", "--config", "config.json", "--output-path", "generated"]
    subprocess.run(["openapi-python-client", "generate", *options], cwd=folder, check=True)
    sys.path.insert(0, str(folder))
    package = importlib.import_module("generated")
    sys.path.remove(str(folder))

    def call(operation, body, **query):
        client = package.Client(server.url, httpx_args={"trust_env": False})
        return importlib.import_module(f"generated.api.{operation}").sync(client=client, body=body, **query)

    def file(content=RAMP):
        return importlib.import_module("generated.types").File(io.BytesIO(content), "ramp.pgm")

    return SimpleNamespace(call=call, file=file, models=importlib.import_module("generated.models"))


def pixels(result):
    assert hasattr(result, "payload"), result
    return np.asarray(opened(result.payload.read()).convert("L"))


def test_a_route_takes_its_parameters_in_params_in_the_query_or_in_both(generated):
    models, file = generated.models, generated.file
    form, params = models.DitherStuckiFilesBody, models.DitherStuckiParameters
    for body, query in [
        (form(file(), params=params(palette="gray-4")), {}),
        (form(file(), params=params(serpentine=True)), {"palette": "gray-4"}),
        (models.DitherStuckiJsonBody(b64encode(RAMP).decode(), params=params(palette="gray-4")), {}),
        (file(), {"palette": "gray-4"}),
    ]:
        assert np.unique(pixels(generated.call("dither.dither_stucki", body, **query))).tolist() == [0, 85, 170, 255]


def test_two_values_for_one_parameter_are_still_refused(generated):
    models = generated.models
    body = models.DitherStuckiFilesBody(generated.file(), params=models.DitherStuckiParameters(palette="gray-4"))
    problem = generated.call("dither.dither_stucki", body, palette="bw")
    assert (problem.status, problem.param) == (422, "palette") and "twice" in problem.detail


def test_a_required_parameter_may_be_in_params_alone(generated):
    models = generated.models
    body = models.ToneGammaFilesBody(generated.file(), params=models.ToneGammaParameters(gamma=1))
    assert pixels(generated.call("tone.tone_gamma", body))[0].tolist() == list(range(256))


def test_a_pipeline_takes_steps_and_common_parameters(generated):
    steps = [{"op": "tone/invert"}, {"op": "threshold/fixed", "threshold": 55}]
    params = generated.models.PipelineParameters.from_dict({"steps": steps, "background": "black"})
    result = generated.call("pipeline.pipeline", generated.models.PipelineFilesBody(generated.file(), params))
    assert pixels(result)[0].tolist() == [255] * 200 + [0] * 56


def test_an_analysis_comes_back_typed(generated):
    info = generated.call("analyze.analyze_info", generated.models.AnalyzeInfoFilesBody(generated.file()))
    assert (info.width, info.height) == (256, 16)


def test_the_document_still_says_each_default_and_what_is_required(server):
    paths = server.request("GET", "/openapi.json").json()["paths"]
    told = 0
    for operation in server.request("GET", "/operations").json()["operations"]:
        declared = {own["name"]: own for own in operation["parameters"]}
        for key in paths[operation["route"]]["post"]["parameters"]:
            if own := declared.get(key.get("name")):
                assert ("Required" in key["description"]) == own["required"]
                if (default := own["schema"].get("default")) is not None:
                    text = default if isinstance(default, str) else json.dumps(default, separators=(",", ":"))
                    assert f"Default: `{text}`." in key["description"]
                    told += 1
    assert told > 100
