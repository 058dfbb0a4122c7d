"""Made-up hydro-thermal systems, as windkeep, a plain loop on HiGHS and the peers all take them."""
