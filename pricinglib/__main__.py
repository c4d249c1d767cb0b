import sys

from pricinglib.cli import main

sys.exit(main())
