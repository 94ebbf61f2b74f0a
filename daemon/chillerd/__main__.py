"""`python -m chillerd` is the `chillerd` command."""

from chillerd.cli.main import main

raise SystemExit(main())
