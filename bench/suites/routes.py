"""Every route"""

import statistics
from typing import Any

from ..harness import Bench, milliseconds
from ..inputs import encoded, opened, photo_12mp

COLUMNS = 3
ROUNDS = 3
# The gallery's values are for a small picture.
FOR_A_LARGE_PICTURE: dict[str, dict[str, Any]] = {
    "geometry/depixelize": {"scale": 2},
    "geometry/seam-carve": {"width": 3900},
}


def run(bench: Bench) -> None:
    image = encoded(photo_12mp())
    other = encoded(opened(encoded(photo_12mp(), "JPEG", quality=60)))
    cells = []
    for operation in bench.server.request("GET", "/operations").json()["operations"]:
        name = operation["name"]
        if operation["input"] == "nothing" or not bench.wants(name):
            continue
        schemas = {parameter["name"]: parameter["schema"] for parameter in operation["parameters"]}
        params = {key: schema["examples"][0] for key, schema in schemas.items() if "examples" in schema}
        params |= {"dpi": 300, **FOR_A_LARGE_PICTURE.get(name, {})}
        needs_other = bench.server.send(name, image, **params).status == 422
        answers = (
            bench.server.post(name, image, {"other": other} if needs_other else {}, **params) for _ in range(ROUNDS)
        )
        cells.append([name, milliseconds(statistics.median(answer.milliseconds["process"] for answer in answers))])
    height = -(-len(cells) // COLUMNS)
    cells += [["", ""]] * (height * COLUMNS - len(cells))
    bench.table(
        f"The median `process` time of {ROUNDS} requests on 12 MP RGB at 300 dpi, with the parameters that the gallery "
        "uses. `other` is the same picture after JPEG compression, `depixelize` doubles the size, and `seam-carve` "
        "removes 100 columns.",
        ["Route", "Time"] * COLUMNS,
        [sum(cells[row::height], []) for row in range(height)],
    )
