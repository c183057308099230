from guardq.cli import main

main()
