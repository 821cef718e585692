"""Runs the suites, prints their tables, and with --write puts them into the docs."""

import argparse
import importlib
import importlib.metadata
import os
import pkgutil
import re
from pathlib import Path

import pyvips

from . import suites
from .harness import Bench, markdown_table
from .service import ROOT, Server


def setup() -> str:
    """The hardware, the peers and the pictures of this run."""
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["an unknown processor"]
    packages = {"Pillow": "pillow", "OpenCV": "opencv-python-headless", "NumPy": "numpy"}
    versions = [f"{name} {importlib.metadata.version(package)}" for name, package in packages.items()]
    versions.append("libvips " + ".".join(str(pyvips.version(part)) for part in range(3)))
    folder = os.environ.get("BENCH_PHOTOS")
    photos = ", ".join(sorted(path.stem for path in Path(folder).glob("*.png"))) if folder else "scikit-image's"
    return f"Hardware: {processor[0]}, {os.cpu_count()} cores. Peers: {', '.join(versions)}. Photographs: {photos}."


def write_section(name: str, text: str) -> None:
    """Replaces what stands between `<!-- bench NAME -->` and `<!-- end -->`, on whichever page has it."""
    section = re.compile(rf"(<!-- bench {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = [page for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")] if section.search(page.read_text())]
    if not pages:
        raise SystemExit(f"No page has a section for {name}.")
    for page in pages:
        page.write_text(section.sub(lambda match: f"{match[1]}{text}\n{match[2]}", page.read_text()))


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("-k", "--only", default="", metavar="TEXT", help="only the jobs whose name has this text")
    parser.add_argument("--rounds", type=int, default=7, help="timed rounds per job, after one to warm up")
    parser.add_argument(
        "--write", action="store_true", help="put the tables into the docs, and after all suites the README"
    )
    arguments = parser.parse_args()
    if arguments.write and arguments.only:
        parser.error("--write needs whole suites; leave out --only")

    print(setup())
    headlines = []
    for name in arguments.suites or names:
        suite = importlib.import_module(f"{suites.__name__}.{name}")
        with Server() as server:
            bench = Bench(server, arguments.rounds, arguments.only)
            suite.run(bench)
        print(f"\n## {suite.__doc__}\n\n{bench.markdown()}", flush=True)
        headlines += bench.headlines
        if arguments.write:
            write_section(name, bench.markdown())
    if arguments.write:
        write_section("setup", setup())
    if arguments.write and not arguments.suites:
        write_section("headlines", markdown_table(["Job", "Beside", "Times as fast"], headlines))


main()
