from vitara.cli import main

main()
