#!/usr/bin/env python
from vitara.cli import main

if __name__ == "__main__":
    main()
