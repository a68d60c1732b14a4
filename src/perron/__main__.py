"""``python -m perron``."""

from perron.cli.main import main

if __name__ == "__main__":
    main()
