from clustersizer.cli import main

main()
