"""Measures Tonepress beside its peers. Run it with bench/run."""
