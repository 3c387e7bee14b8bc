from curetwin.cli import main

main()
