"""`python -m equiroute`."""

from equiroute.cli.main import main

raise SystemExit(main())
