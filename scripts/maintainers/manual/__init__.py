"""The parts of the manual that make_results.py works out: verdicts, missing runs and learning curves."""
