"""`python -m equiroute`."""

from equiroute.cli.main import script

raise SystemExit(script())
