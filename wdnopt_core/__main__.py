from wdnopt_core.cli.app import main

main()
