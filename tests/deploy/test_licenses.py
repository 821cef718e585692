"""Every crate that the build can use, on any platform, is under a permissive license and comes from a registry."""

import json
import re
import subprocess

from bench.service import ROOT

PERMISSIVE = {
    *("0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "BSL-1.0", "CC0-1.0", "IJG", "ISC", "MIT", "MIT-0"),
    *("NCSA", "Unicode-3.0", "Unlicense", "Zlib"),
}


def is_permissive(expression):
    """Evaluates an SPDX expression, innermost parentheses first."""
    expression = re.sub(r" WITH \S+?-exception", "", expression).replace("/", " OR ")
    while inner := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(inner[0], "MIT" if is_permissive(inner[1]) else "other")
    choices = expression.split(" OR ")
    return any(all(name.strip() in PERMISSIVE for name in choice.split(" AND ")) for choice in choices)


def test_expressions_are_read_as_spdx_defines_them():
    assert all(map(is_permissive, ["MIT OR GPL-3.0", "MIT/Apache-2.0", "(MIT OR LGPL-2.1) AND Unicode-3.0"]))
    assert not any(map(is_permissive, ["", "AGPL-3.0", "MIT AND GPL-3.0", "(MIT OR Zlib) AND MPL-2.0"]))


def test_every_crate_is_permissive():
    metadata = subprocess.check_output(["cargo", "metadata", "--format-version", "1", "--locked"], cwd=ROOT)
    crates = json.loads(metadata)["packages"]
    assert len(crates) > 100
    assert {crate["name"]: crate["license"] for crate in crates if not is_permissive(crate["license"] or "")} == {}
    assert [crate["name"] for crate in crates if crate["source"] and not crate["source"].startswith("registry+")] == []
