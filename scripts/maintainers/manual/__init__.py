"""The generated parts of the manual: verdicts, missing runs, learning curves and the reference."""
