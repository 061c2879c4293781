from poisson_cli import main

raise SystemExit(main())
