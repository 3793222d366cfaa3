"""From files and flags to settings: help, mistakes, and what a stranger's run may name."""
