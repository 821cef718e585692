"""The peers that are commands, not libraries."""

import subprocess

# The device writes G4 unless told otherwise.
GHOSTSCRIPT_PLATES = ["gs", "-q", "-dBATCH", "-dNOPAUSE", "-sDEVICE=tiffsep1", "-dNumRenderingThreads=2"]


def run_quietly(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def version(*command: str) -> str:
    result = subprocess.run(command, capture_output=True, text=True)
    return (result.stdout + result.stderr).splitlines()[0].split()[-1]


def ghostscript_name() -> str:
    return f"Ghostscript {version('gs', '--version')}"
