.. table:: Seconds with ``n_jobs=1`` and ``n_jobs=2``, which give the same digits

   =======================  ========  =========  ================  =======
   Job on lee               One core  Two cores  Speed-up (≥ 1.6)  Verdict
   =======================  ========  =========  ================  =======
   Tobit bootstrap          11.1      6.4        1.74              met
   SCLS bootstrap           10.4      6.0        1.73              met
   STLS bootstrap           13.8      6.0        2.30              met
   CLAD bootstrap           8.4       4.5        1.88              met
   SPML bootstrap           9.9       6.4        1.55              MISSED
   test_symmetry            11.3      6.2        1.82              met
   test_normality           10.9      4.8        2.28              met
   test_heteroskedasticity  8.7       5.2        1.69              met
   test_linearity           10.2      6.5        1.58              MISSED
   test_restrictions, CLAD  9.3       5.5        1.69              met
   diagnose                 5.6       4.5        1.24              MISSED
   =======================  ========  =========  ================  =======
