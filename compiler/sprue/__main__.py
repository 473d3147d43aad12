from sprue.cli import main

main()
