from graphbc_cli.main import main

main()
