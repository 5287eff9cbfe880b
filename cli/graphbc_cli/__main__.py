"""Makes `python -m graphbc_cli` the same as the `graphbc` command."""

from graphbc_cli.main import main

main()
