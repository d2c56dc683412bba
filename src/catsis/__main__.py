from catsis.cli import main

main()
