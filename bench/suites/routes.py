"""Every route"""

from .. import inputs
from ..harness import Bench, milliseconds

COLUMNS = 3
# These enlarge, or are meant for sprites and screen-sized pictures.
SMALLER_INPUTS = {"geometry/depixelize": (128, 96), "geometry/seam-carve": (1920, 1080)}


def run(bench: Bench) -> None:
    cells = []
    for operation in bench.server.request("GET", "/operations").json()["operations"]:
        name = operation["name"]
        if operation["input"] == "nothing" or not bench.wants(name):
            continue
        size = SMALLER_INPUTS.get(name, inputs.TWELVE_MEGAPIXELS)
        image = inputs.encoded(inputs.tiled(size, "RGB"))
        schemas = {parameter["name"]: parameter["schema"] for parameter in operation["parameters"]}
        examples = {key: schema["examples"][0] for key, schema in schemas.items() if "examples" in schema}
        answer = bench.server.send(name, image, dpi=300, **examples)
        if answer.status == 422 and "other" in operation["parts"]:
            answer = bench.server.send(name, image, {"other": image}, dpi=300, **examples)
        time = milliseconds(answer.milliseconds["process"]) if answer.status == 200 else answer.json()["code"]
        cells.append([name + (" ({}x{})".format(*size) if name in SMALLER_INPUTS else ""), time])
    height = -(-len(cells) // COLUMNS)
    cells += [["", ""]] * (height * COLUMNS - len(cells))
    bench.table(
        "The `process` time of one request on 12 MP RGB at 300 dpi, with the parameters that the gallery uses.",
        ["Route", "Time"] * COLUMNS,
        [sum(cells[row::height], []) for row in range(height)],
    )
