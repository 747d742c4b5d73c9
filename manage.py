#!/usr/bin/env python3
from ccvportal.cli.main import main

if __name__ == "__main__":
    main()
