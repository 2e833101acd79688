"""`python -m casecohort_cli` is the `casecohort` command."""

from casecohort_cli.commands.main import main

if __name__ == "__main__":
    main()
