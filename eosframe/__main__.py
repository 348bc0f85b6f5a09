"""`python -m eosframe`"""

from .cli import main

raise SystemExit(main())
